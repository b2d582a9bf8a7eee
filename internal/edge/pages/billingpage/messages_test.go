package billingpage

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
)

func TestMessages(t *testing.T) {
	if err := locale.Check(files); err != nil {
		t.Error(err)
	}
}
