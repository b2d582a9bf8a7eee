package deployment_test

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func submatches(pattern string, text []byte) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
		found = append(found, string(match[1]))
	}
	return found
}

func TestNoTestIsLeftOutOfCI(t *testing.T) {
	repository := os.DirFS(root)
	makefile, script := must(fs.ReadFile(repository, "Makefile")), must(fs.ReadFile(repository, ".ci/run"))
	for _, target := range submatches(`(?m)^(test[a-z-]*):`, makefile) {
		if !slices.Contains(strings.Fields(string(script)), target) {
			t.Errorf(".ci/run does not make %s", target)
		}
	}

	linted := strings.Split(submatches(`(?m)^TAGS +:= (.*)`, makefile)[0], ",")
	run := submatches(`go test .*-tags (\w+)`, makefile)
	check(fs.WalkDir(repository, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		for _, tag := range submatches(`^//go:build (\w+)\n`, must(fs.ReadFile(repository, path))) {
			if !slices.Contains(linted, tag) || !slices.Contains(run, tag) {
				t.Errorf("the tag %s of %s must be in the Makefile's TAGS, and have a target", tag, path)
			}
		}
		return nil
	}))
}
