package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// document is what is remembered of an invoice, with the sums of its credit notes.
type document struct {
	number  string
	payment ident.PaymentID
	heading heading
	// sold is the plan or the add-on.
	sold string

	total, tax, byCredit amount
	noted, notedTax      amount
	// credited means that some of it became credit.
	credited bool
}

// heading is what a credit note must repeat of its invoice.
type heading struct {
	name, address, taxID, email string
	taxStatus, taxPercent       string
	taxInclusive                bool
}

func headingOf(d view.Invoice) heading {
	buyer := d.Buyer
	return heading{deref(buyer.Name), deref(buyer.Address), deref(buyer.TaxID), deref(buyer.Email), string(d.TaxStatus), string(d.TaxPercent), d.TaxInclusive}
}

func (r *review) fileDocuments() {
	r.leftBy = map[string]amount{}
	for _, d := range r.Documents {
		read := r.terms.read
		if total := read(d.Total); r.terms.sum(d.Lines, "") != total || read(d.Net)+read(d.Tax) != total || total < 0 {
			r.breach(DocumentsFinal, "a document does not add up", "%s: lines of %s, net %s and tax %s, for a total of %s",
				d.Number, r.terms.write(r.terms.sum(d.Lines, "")), d.Net, d.Tax, d.Total)
		}
		if !d.StoredAt.IsZero() && !d.IssuedAt.Equal(d.StoredAt) {
			r.breach(DocumentsFinal, "a document is not dated when it is issued", "%s is dated %s, and appeared on %s", d.Number, stamp(d.IssuedAt), stamp(d.StoredAt))
		}
		if d.Kind == "invoice" {
			r.fileInvoice(d.Invoice)
		} else {
			r.fileNote(d.Invoice)
		}
	}
}

func (r *review) fileInvoice(d view.Invoice) {
	read := r.terms.read
	if slices.ContainsFunc(r.documents, func(old document) bool { return old.number == d.Number }) {
		r.breach(DocumentsFinal, "an invoice is issued twice", "%s", d.Number)
		return
	}
	var due amount
	if d.TaxStatus == "standard" {
		due = read(d.Net) * amount(number(d.TaxPercent)/100)
	}
	if !read(d.Tax).near(due, rounding+amount(r.terms.gateway.Step)) {
		r.breach(DocumentsFinal, "an invoice's tax is not its rate", "%s has %s on %s at %s%%, %s", d.Number, d.Tax, d.Net, d.TaxPercent, d.TaxStatus)
	}
	r.documents = append(r.documents, document{
		number: d.Number, payment: d.PaymentID, heading: headingOf(d), sold: deref(d.Lines[0].Code),
		total: read(d.Total), tax: read(d.Tax), byCredit: read(d.CreditApplied),
	})
}

func (r *review) fileNote(note view.Invoice) {
	i := slices.IndexFunc(r.documents, func(d document) bool { return d.number == deref(note.Corrects) })
	if i < 0 {
		r.breach(DocumentsFinal, "a credit note corrects no invoice", "%s of %s names %q", note.Number, note.Total, deref(note.Corrects))
		r.documents = append(r.documents, document{noted: r.terms.read(note.Total)})
		return
	}
	d, write := &r.documents[i], r.terms.write
	r.leftBy[note.Number] = max(0, 1-r.terms.read(note.Total)/max(1, d.total-d.noted))
	d.noted, d.notedTax = d.noted+r.terms.read(note.Total), d.notedTax+r.terms.read(note.Tax)
	if unused := r.terms.sum(note.Lines, "unused"); unused > 0 {
		r.balance.returned += unused
		d.credited = true
	}
	switch {
	case headingOf(note) != d.heading:
		r.breach(DocumentsFinal, "a credit note has another buyer or tax than its invoice", "%s has %v, and %s has %v", note.Number, headingOf(note), d.number, d.heading)
	case note.Lines[0].Kind == "unused" && deref(note.Lines[0].Code) != d.sold:
		r.breach(DocumentsFinal, "a credit note names what its invoice did not sell", "%s is for %s, and %s for %s", note.Number, deref(note.Lines[0].Code), d.number, d.sold)
	case d.noted > d.total:
		r.breach(DocumentsFinal, "notes exceed their invoice", "%s of %s has notes of %s", d.number, write(d.total), write(d.noted))
	case d.total > 0 && !d.notedTax.near(d.tax*d.noted/d.total, 1):
		r.breach(DocumentsFinal, "notes do not carry their share of the tax", "%s has %s of tax in %s, and its notes %s in %s",
			d.number, write(d.tax), write(d.total), write(d.notedTax), write(d.noted))
	}
}
