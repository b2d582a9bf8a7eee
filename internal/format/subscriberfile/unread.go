package subscriberfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// unreadColumn is one that is neither read nor ignored. It is refused if it may bear on what a store is charged.
type unreadColumn struct {
	at    int
	title string
	// first is the first cell that says anything, and telling the first that looks like a topic's.
	first, telling sample
	about          topic
}

type sample struct {
	line int
	cell string
}

// topic is something that a charge depends on.
type topic struct {
	name    string
	columns string
	// titles matches a title's words, in lower case with a space around each.
	titles *regexp.Regexp
}

var (
	cancellation = topic{"cancellation", "status, cancel_at_period_end, auto_renew, canceled_at or ended_at",
		regexp.MustCompile(`cancel|churn|terminat|suspend|unsubscr|refund| paus| auto ?renew| (will|do not|dont|non) renew| (in)?active | status | (deleted|disabled|ended|stopped|closed|recurring) |لغاء|ملغ|حالة`)}
	currencies = topic{"the currency", "currency", regexp.MustCompile(`currenc| ccy |عملة`)}
	quantities = topic{"the quantity", "quantity", regexp.MustCompile(`quantit| (qty|seats?|licen[cs]es|units) |كمية`)}
	intervals  = topic{"how often it renews", "interval or interval_count", regexp.MustCompile(`interval|frequen|cadence| cycles? | (annual(ly)?|yearly|monthly|quarterly) `)}
	prices     = topic{"the price", "amount",
		regexp.MustCompile(`price|pricing|amount|discount|coupon|promo| (cost|sum|fees?|mrr|arr|total|rate|tax|vat|charges?|pays|balance|credit|dues|collection|add ?ons?) |سعر|مبلغ|خصم`)}
	dates = topic{"dates", "period_start, period_end, paid_through or trial_ends_at",
		regexp.MustCompile(`renew|expir|period|trial|anchor|until|nextbill|(billing|due|start|end)(date|day)| (date|terms?|start(s|ed)?|ends?|begins?|since|due|next|paid|billed|billing|valid) |تاريخ|تجديد|انتهاء`)}

	topics = []topic{cancellation, currencies, quantities, intervals, prices, dates}

	// aboutTheRecord are words that make a date, or the word billing, harmless.
	aboutTheRecord = regexp.MustCompile(` (created|updated|modified|login|seen|birth(day)?|e ?mail|address|city|country|zip|postal|phone|contact|name) `)
	taxNumber      = regexp.MustCompile(` (tax|vat) (id|number|no) `)
	stopped        = regexp.MustCompile(`(?i)\b(cancell?(ed|ing)|churned|refunded)\b|^(cancel|paused|expired|ended|stopped|inactive|non.?renewing|ملغ.{1,2})$`)
	often          = regexp.MustCompile(`(?i)^(annual(ly)?|yearly|quarterly|weekly)$`)
	wordStart      = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
)

func wordsOf(title string) string {
	words := strings.FieldsFunc(wordStart.ReplaceAllString(title, "$1 $2"), func(r rune) bool { return !unicode.IsLetter(r) })
	return " " + strings.ToLower(strings.Join(words, " ")) + " "
}

// note learns from a cell. A title in another language says nothing, but a status, a sum or a date does.
func (r *reader) note(u *unreadColumn, line int, cell string) {
	if cell == "" || nothing.MatchString(cell) || r.vendor.known() && idleValue.MatchString(cell) && r.vendor.idle.MatchString(spelling.Squeeze(u.title)) {
		return
	}
	isFirst := u.first.line == 0
	if isFirst {
		u.first = sample{line, cell}
	}
	switch {
	case u.about.name != "" && u.about.name != dates.name:
		return
	case stopped.MatchString(cell):
		u.about = cancellation
	case often.MatchString(cell):
		u.about = intervals
	case isSum(cell):
		u.about = prices
	case isFirst && money.Currency(cell).Valid() && money.Currency(cell) != r.catalog.Currency:
		u.about = currencies
	case isFirst && isWrittenDate(cell):
		u.about = dates
	default:
		return
	}
	u.telling = sample{line, cell}
}

// bearsOn is the zero topic for a column that is empty, or about something else.
func (u *unreadColumn) bearsOn() (topic, sample) {
	words := taxNumber.ReplaceAllString(wordsOf(u.title), " ")
	counts := func(t topic) bool { return t.name != dates.name || !aboutTheRecord.MatchString(words) }
	switch i := slices.IndexFunc(topics, func(t topic) bool { return t.titles.MatchString(words) && counts(t) }); {
	case u.first.line != 0 && i >= 0:
		return topics[i], u.first
	case counts(u.about) && (u.about.name != currencies.name || !strings.Contains(words, " country ")): // CHE is both
		return u.about, u.telling
	}
	return topic{}, sample{}
}

// judgeUnread comes after every cell has been noted.
func (r *reader) judgeUnread() {
	for _, u := range r.unread {
		title := r.bare(u.title)
		squeezed := spelling.Squeeze(title)
		about, shown := u.bearsOn()
		leaveOut := fmt.Sprintf("To leave the column out, give --ignore-column %.70q.", u.title)
		switch hint := r.misspelt(title); {
		case r.vendor.known() && r.vendor.harmless.MatchString(squeezed), u.first.line == 0 && (r.vendor.known() || u.title == untitled(u.at)):
		case strings.HasPrefix(squeezed, "usage"):
			r.refuse(r.line, "", "the column %.70q names no count or quota of the catalog.%s %s", u.title, hint, leaveOut)
		case hint != "":
			r.refuse(r.line, "", "there is no column %.70q.%s Rename it, or give --map FIELD=%.70[1]q. %[3]s", u.title, hint, leaveOut)
		case about.name != "":
			r.refuse(r.line, "", "the column %.70q is not read, but may bear on %s: line %d has %.40q. To read it as %s, give --map FIELD=%.70[1]q. %[6]s",
				u.title, about.name, shown.line, shown.cell, about.columns, leaveOut)
		default:
			r.warn(r.line, "", "the column %.70q is not read", u.title)
		}
	}
}

// misspelt suggests a column that the file lacks. Those of other systems are common words, so only one slip is forgiven.
func (r *reader) misspelt(title string) string {
	if strings.EqualFold(title, "date") {
		return ""
	}
	typed := column(strings.ReplaceAll(title, " ", "_"))
	near := slices.DeleteFunc(slices.Clone(foreign), func(c column) bool {
		return r.has(c) || len(title) > 2*len(c) || spelling.Distance(spelling.Squeeze(title), spelling.Squeeze(c)) > 1
	})
	return cmp.Or(catalog.Suggest(typed, slices.DeleteFunc(exportedBy(r.catalog), r.has)), catalog.Suggest(typed, near))
}
