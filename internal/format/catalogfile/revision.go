package catalogfile

import (
	"fmt"
	"regexp"
	"strconv"
)

// revisionLine is a comment, so that a file which has one is still a catalog to every reader.
var revisionLine = regexp.MustCompile(`(?m)(^(?:\x{feff})?# *tollgate-revision: *)(\d{1,15})\b`)

// RevisionComment is the first line of an exported file. It records which revision the file has seen.
func RevisionComment(number int64) string { return fmt.Sprintf("# tollgate-revision: %d\n", number) }

// RecordedRevision reads the number of a RevisionComment.
func RecordedRevision(text string) (number int64, recorded bool) {
	parts := revisionLine.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	number, _ = strconv.ParseInt(parts[2], 10, 64) // fifteen digits fit
	return number, true
}

// Rerecord changes the number in a file's RevisionComment and no other byte. It reports false if
// there is none, as in UTF-16.
func Rerecord(data []byte, number int64) (_ []byte, found bool) {
	return revisionLine.ReplaceAll(data, fmt.Appendf(nil, "${1}%d", number)), revisionLine.Match(data)
}
