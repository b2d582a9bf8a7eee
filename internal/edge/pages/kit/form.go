package kit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// The hidden fields of the "guard" component.
const (
	tokenField = "_token"
	keyField   = "_key"
	formField  = "_form"
)

// Call names the reader as the author of a change. Its key stands for this form, on this showing of its
// page, with these values: a double click does nothing twice, and an edited form is a new call.
func (r *Request) Call() ledger.Call {
	call := ledger.Call{Actor: r.Principal.Actor()}
	if r.PostFormValue(keyField) != "" {
		values := maps.Clone(r.PostForm)
		values.Del(tokenField)
		call.Fingerprint = digest(r.URL.RequestURI(), values.Encode())
		call.Key = ident.Key("portal:" + call.Fingerprint)
	}
	return call
}

// Form is one form of a page. If it is the one that was sent, its fields show what was typed.
type Form struct {
	Name, Token, Key string

	page *Page
}

// Form returns a form by a name that is unique on the page.
func (p *Page) Form(name string) *Form {
	return &Form{Name: name, Token: p.token(), Key: p.key, page: p}
}

// Sent reports whether this is the form that the request came from.
func (f *Form) Sent() bool { return f.page.posted() && f.page.PostFormValue(formField) == f.Name }

// Refused reports whether it was sent and refused. A dialog uses it to open again.
func (f *Form) Refused() bool { return f.Sent() && f.page.refusal != nil }

// Problem is why the form was refused, or nil. If no form on the page asks, the layout shows it.
func (f *Form) Problem() *Banner {
	if !f.Refused() {
		return nil
	}
	return f.page.Problem()
}

// Value is what was typed into a field, or else its initial value.
func (f *Form) Value(name string, initial any) string {
	switch {
	case f.Sent():
		return f.page.PostFormValue(name)
	case initial == nil:
		return ""
	default:
		return fmt.Sprint(initial)
	}
}

// Error is what is wrong with a field. A fault's location must be the field's name.
func (f *Form) Error(name string) string {
	if !f.Refused() {
		return ""
	}
	for _, field := range f.page.refusal.Fields {
		switch {
		case field.Location != name || field.Message == "":
		case f.page.L.Lang() != catalog.English && !f.page.area.ShowsFaultDetails:
			return f.page.T("web.field.invalid")
		default:
			message := []rune(field.Message)
			return f.page.L.Isolate(strings.ToUpper(string(message[:1])) + strings.TrimSuffix(string(message[1:]), ".") + ".")
		}
	}
	return ""
}

// Field is an input with its label, for the "field" component.
type Field struct {
	ID, Name, Label, Value, Error string
	// Type is an input's type, or "textarea", "select" or "radio". A checkbox is on if Value is "true".
	Type                                           string
	Hint, Placeholder, Autocomplete, Min, Max, Dir string
	Required, Disabled                             bool
	Options                                        []Option
}

// Option is one choice of a select or a radio group.
type Option struct{ Value, Label, Hint string }

// Field describes a field. Settings are names and values in turn: type, hint, placeholder,
// autocomplete, min, max, dir, required, disabled, and options, which is a []Option.
//
//	{{template "field" $form.Field "email" (.T "email") .Data.Email "type" "email" "required" true}}
func (f *Form) Field(name, label string, initial any, settings ...any) (Field, error) {
	field := Field{ID: f.Name + "-" + name, Name: name, Label: label, Value: f.Value(name, initial), Error: f.Error(name)}
	texts := map[any]*string{
		"type": &field.Type, "hint": &field.Hint, "placeholder": &field.Placeholder,
		"autocomplete": &field.Autocomplete, "min": &field.Min, "max": &field.Max, "dir": &field.Dir,
	}
	switches := map[any]*bool{"required": &field.Required, "disabled": &field.Disabled}
	for pair := range slices.Chunk(settings, 2) {
		setting, value := pair[0], pair[len(pair)-1]
		on, isSwitch := value.(bool)
		options, isOptions := value.([]Option)
		switch {
		case len(pair) == 2 && texts[setting] != nil:
			*texts[setting] = fmt.Sprint(value)
		case isSwitch && switches[setting] != nil:
			*switches[setting] = on
		case isOptions && setting == "options":
			field.Options, field.Type = options, cmp.Or(field.Type, "select")
		default:
			return field, fmt.Errorf("field %s: %v is not a setting and its value", name, pair)
		}
	}
	field.Type = cmp.Or(field.Type, "text")
	return field, nil
}
