package localstack

import "os"

// kumo logs every delivery of its bus to standard output, through the file that os.Stdout was when its
// package started, and has no setting for it. So that file becomes the null device, and os.Stdout a copy of what it was.
func init() {
	if null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0); err == nil {
		stdout := *os.Stdout
		*os.Stdout = *null
		os.Stdout = &stdout
	}
}
