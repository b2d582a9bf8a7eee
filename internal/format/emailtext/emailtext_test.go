package emailtext

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
)

func TestBothLanguagesHaveEveryMessage(t *testing.T) {
	if err := locale.Check(files); err != nil {
		t.Error(err)
	}
}

func TestASubjectIsOneLine(t *testing.T) {
	if got := oneLine("Your \u2068Pro\r\nBcc: a@example.com\u2069\u2028plan\x00"); got != "Your Pro Bcc: a@example.com plan" {
		t.Errorf("got %q", got)
	}
}
