package invoicedoc_test

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
)

func TestCSVInPages(t *testing.T) {
	formula := issue(vat(true, invoice.ReverseCharge), plan)
	formula.Buyer = invoice.Party{Name: `=SUM(1,"2")`, TaxID: "+1"}
	var out strings.Builder
	for i, docs := range [][]invoice.Document{{}, {upgrade(true), creditNote(true)}, {formula, dinars("ar")}} {
		c := invoicedoc.NewCSV(&out, i == 0)
		for _, d := range docs {
			if err := c.Write(d); err != nil {
				t.Fatal(err)
			}
		}
		if err := c.Flush(); err != nil {
			t.Fatal(err)
		}
	}
	want := "\ufeff" + `number,kind,date,account,buyer,tax_id,tax_status,tax_rate,currency,net,tax,total,credit_applied,corrects
7K2M9QXA-0003,invoice,2027-03-01,store/42,Café Müller GmbH,DE000000000,standard,17,EUR,85.47,14.53,100.00,12.00,
7K2M9QXA-0004,credit_note,2027-03-01,store/42,Café Müller GmbH,DE000000000,standard,17,EUR,-28.21,-4.79,-33.00,0.00,7K2M9QXA-0003
7K2M9QXA-0003,invoice,2027-03-01,store/42,"'=SUM(1,""2"")",'+1,reverse_charge,0,EUR,84.62,0.00,84.62,0.00,
7K2M9QXA-0003,invoice,2027-03-01,store/42,Café Müller GmbH,DE000000000,,0,IQD,67500,0,67500,0,
`
	if diff := cmp.Diff(want, out.String()); diff != "" {
		t.Error(diff)
	}
}

func TestCSVReportsAFailedWrite(t *testing.T) {
	r, w := io.Pipe()
	_ = r.Close()
	if err := invoicedoc.NewCSV(w, true).Flush(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the writer's error", err)
	}
}
