package catalogfile

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// No valid catalog nests as deep, or has as many entries in one list or map.
const (
	maxDepth = 32
	maxWidth = 2000
)

type kind uint8

const (
	empty kind = iota // a YAML key with nothing after it
	null
	boolean
	number
	word
	sequence
	mapping
)

// node is a YAML or JSON value with its line. Numbers stay as written, so no amount passes through a float.
type node struct {
	kind    kind
	line    int
	text    string
	items   []*node
	entries []entry
}

type entry struct {
	key   string
	line  int
	value *node
}

func (n *node) isAbsent() bool { return n.kind == empty || n.kind == null }

// String names the value in a message.
func (n *node) String() string {
	switch n.kind {
	case empty, null:
		return "an empty value"
	case sequence:
		return "a list"
	case mapping:
		return "a map"
	case word:
		return fmt.Sprintf("%.40q", n.text)
	default:
		return fmt.Sprintf("%.40s", n.text)
	}
}

// refuse rejects a file that cannot be read any further.
func refuse(line int, format string, args ...any) error {
	return fault.InvalidFields(fault.Field{Line: max(line, 1), Message: fmt.Sprintf(format, args...)})
}

func tooDeep(line int) error { return refuse(line, "values are nested more than %d deep", maxDepth) }

func tooWide(line int) error {
	return refuse(line, "a list or a map has more than %d entries", maxWidth)
}

// parseText gives JSON to a JSON parser, as YAML differs from it over tabs and escapes.
func parseText(text string) (*node, error) {
	if json.Valid([]byte(text)) {
		return parseJSON(text)
	}
	return parseYAML(text)
}

func parseJSON(text string) (*node, error) {
	p := jsonParser{text: text, tokens: json.NewDecoder(strings.NewReader(text)), line: 1}
	p.tokens.UseNumber()
	return p.value(0)
}

type jsonParser struct {
	text   string
	tokens *json.Decoder
	offset int64
	line   int
}

func (p *jsonParser) next() (json.Token, error) {
	token, err := p.tokens.Token()
	if err != nil {
		return nil, refuse(p.line, "this is not valid JSON: %v", err)
	}
	p.line += strings.Count(p.text[p.offset:p.tokens.InputOffset()], "\n")
	p.offset = p.tokens.InputOffset()
	return token, nil
}

func (p *jsonParser) value(depth int) (*node, error) {
	token, err := p.next()
	if err != nil {
		return nil, err
	}
	n := &node{kind: null, line: p.line, text: fmt.Sprint(token)}
	switch token.(type) {
	case bool:
		n.kind = boolean
	case json.Number:
		n.kind = number
	case string:
		n.kind = word
	case json.Delim:
		if n.kind = sequence; n.text == "{" {
			n.kind = mapping
		}
		return n, p.members(n, depth+1)
	}
	return n, nil
}

func (p *jsonParser) members(n *node, depth int) error {
	if depth > maxDepth {
		return tooDeep(p.line)
	}
	for p.tokens.More() {
		if len(n.items)+len(n.entries) == maxWidth {
			return tooWide(p.line)
		}
		member, err := p.value(depth)
		if err != nil {
			return err
		}
		if n.kind == sequence {
			n.items = append(n.items, member)
			continue
		}
		value, err := p.value(depth)
		if err != nil {
			return err
		}
		n.entries = append(n.entries, entry{member.text, member.line, value})
	}
	_, err := p.next()
	return err
}
