package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// notPlainInteger ends the error for a number such as 1.0, which passes as an integer until it is read into one.
const notPlainInteger = "must be a whole number in plain digits, with no point or exponent"

func formats() map[string]huma.Format {
	format := huma.Format{Marshal: huma.DefaultJSONFormat.Marshal, Unmarshal: unmarshal}
	return map[string]huma.Format{"application/json": format, "json": format}
}

// unmarshal skips the byte-order mark that some editors save, and keeps Go's names out of an error.
func unmarshal(body []byte, into any) error {
	err := json.Unmarshal(bytes.TrimPrefix(body, []byte("\ufeff")), into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && reflect.Zero(wrong.Type).CanInt() {
		embedded := func(step string) bool { return step != strings.ToLower(step) }
		return errors.New(strings.Join(slices.DeleteFunc(strings.Split(wrong.Field, "."), embedded), ".") + " " + notPlainInteger)
	}
	return err
}
