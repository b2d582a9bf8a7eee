package catalogfile

import (
	"errors"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// The parser's time and memory grow with the square of depth, width, key length and runs of tabs, so
// these are bounded before it runs. Each is well above what a valid catalog needs.
const (
	maxTokens    = 150_000
	maxKeyLength = 256
	maxTabs      = 100
	// maxExpanded bounds the text that a file stands for once its aliases are followed.
	maxExpanded = 2 * MaxBytes
)

func parseYAML(text string) (root *node, err error) {
	defer func() {
		// The parser indexes past its tokens on some malformed input.
		if recover() != nil {
			root, err = nil, refuse(1, "this is not valid YAML or JSON")
		}
	}()
	lines := strings.Split(text, "\n")
	if i := slices.IndexFunc(lines, func(line string) bool { return strings.Count(line, "\t") > maxTabs }); i >= 0 {
		return nil, refuse(i+1, "a line has more than %d tabs", maxTabs)
	}
	tokens := lexer.Tokenize(text)
	if err := checkBounds(tokens); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		return nil, syntaxFault(lines, err)
	}
	root = &node{}
	for _, doc := range file.Docs {
		if doc.Body == nil || doc.Body.Type() == ast.DirectiveType {
			continue
		}
		if !root.isAbsent() {
			return nil, refuse(lineOf(doc.Body), "a second YAML document starts here; a file holds one")
		}
		c := converter{anchors: map[string]anchor{}}
		if root = c.convert(doc.Body); c.err != nil {
			return nil, c.err
		}
	}
	return root, nil
}

func syntaxFault(lines []string, err error) error {
	line, message := 1, err.Error()
	if e, ok := errors.AsType[yaml.Error](err); ok && e.GetToken() != nil {
		line, message = e.GetToken().Position.Line, e.GetMessage()
	}
	line = min(max(line, 1), len(lines))
	switch written := strings.TrimLeft(lines[line-1], " "); {
	case strings.HasPrefix(written, "\t"):
		message = "indent with spaces, not tabs"
	case strings.HasPrefix(written, "```"):
		message = "remove the ``` lines that came with the text"
	case strings.HasPrefix(written, "//"), strings.HasPrefix(written, "/*"):
		message = "a comment starts with #"
	case strings.HasPrefix(written, "\u00a0"), strings.Contains(written, ":\u00a0"):
		message = "the line has a no-break space (U+00A0), as text copied from a web page often does; type a plain space"
	}
	return refuse(line, "this is not valid YAML or JSON: %.200s", message)
}

func checkBounds(tokens token.Tokens) error {
	if len(tokens) > maxTokens {
		return refuse(tokens[maxTokens].Position.Line, "the file holds more values than a catalog can")
	}
	type level struct{ column, width int }
	var blocks, flows []level
	for _, t := range tokens {
		isKey := t.NextType() == token.MappingValueType
		width := 0
		switch {
		case isKey && len(t.Value) > maxKeyLength:
			return refuse(t.Position.Line, "a key is longer than %d bytes", maxKeyLength)
		case t.Type == token.SequenceStartType || t.Type == token.MappingStartType:
			flows = append(flows, level{})
		case len(flows) > 0 && (t.Type == token.SequenceEndType || t.Type == token.MappingEndType):
			flows = flows[:len(flows)-1]
		case len(flows) > 0 && t.Type == token.CollectEntryType:
			flows[len(flows)-1].width++
			width = flows[len(flows)-1].width
		case t.Type == token.SequenceEntryType || t.Type == token.MappingKeyType || isKey && len(flows) == 0:
			for len(blocks) > 0 && blocks[len(blocks)-1].column > t.Position.Column {
				blocks = blocks[:len(blocks)-1]
			}
			if len(blocks) == 0 || blocks[len(blocks)-1].column < t.Position.Column {
				blocks = append(blocks, level{column: t.Position.Column})
			}
			blocks[len(blocks)-1].width++
			width = blocks[len(blocks)-1].width
		}
		if len(blocks)+len(flows) > maxDepth {
			return tooDeep(t.Position.Line)
		}
		if width > maxWidth {
			return tooWide(t.Position.Line)
		}
	}
	return nil
}

// An anchor is known only once its value is complete, so no value can hold itself.
type anchor struct {
	value *node
	size  int
}

// converter turns the parser's tree into nodes, following aliases and merges. It stops at its first error.
type converter struct {
	anchors map[string]anchor
	size    int
	err     error
}

func lineOf(n ast.Node) int { return n.GetToken().Position.Line }

func (c *converter) fail(line int, format string, args ...any) {
	if c.err == nil {
		c.err = refuse(line, format, args...)
	}
}

func (c *converter) convert(from ast.Node) *node {
	if from == nil || c.err != nil {
		return &node{}
	}
	n := &node{line: lineOf(from), text: from.GetToken().Value}
	c.size += 1 + len(n.text)
	switch from := from.(type) {
	case *ast.NullNode:
		if from.Token.Type != token.ImplicitNullType {
			n.kind = null
		}
	case *ast.BoolNode:
		n.kind = boolean
	case *ast.IntegerNode, *ast.FloatNode, *ast.InfinityNode, *ast.NanNode:
		n.kind = number
	case *ast.StringNode:
		n.kind, n.text = word, from.Value
	case *ast.LiteralNode:
		n.kind, n.text = word, c.convert(from.Value).text
	case *ast.SequenceNode:
		n.kind = sequence
		for _, item := range from.Values {
			n.items = append(n.items, c.convert(item))
		}
	case *ast.MappingNode:
		n.kind, n.entries = mapping, c.entries(from.Values)
	case *ast.MappingValueNode:
		n.kind, n.entries = mapping, c.entries([]*ast.MappingValueNode{from})
	case *ast.MappingKeyNode:
		return c.convert(from.Value)
	case *ast.AnchorNode:
		before := c.size
		n = c.convert(from.Value)
		c.anchors[from.Name.GetToken().Value] = anchor{n, c.size - before}
	case *ast.AliasNode:
		return c.alias(n.line, from.Value.GetToken().Value)
	default:
		c.fail(n.line, "%.40q has no meaning in a catalog; put it in quotes if it is text", n.text)
	}
	return n
}

func (c *converter) alias(line int, name string) *node {
	a, ok := c.anchors[name]
	if !ok {
		c.fail(line, "the alias %.40q has no anchor before it", name)
		return &node{}
	}
	if c.size += a.size; c.size > maxExpanded {
		c.fail(line, "aliases make the file larger than a catalog can be")
	}
	return a.value
}

// entries lets a map's own keys win over merged ones, and an earlier merge over a later.
func (c *converter) entries(pairs []*ast.MappingValueNode) []entry {
	var own, merged []entry
	taken := map[string]bool{}
	for _, pair := range pairs {
		if pair.Key.IsMergeKey() {
			merged = append(merged, c.merged(lineOf(pair.Key), c.convert(pair.Value))...)
			continue
		}
		key := c.convert(pair.Key)
		if key.kind == sequence || key.kind == mapping {
			c.fail(key.line, "a key must be a word, not %s", key)
		}
		own, taken[key.text] = append(own, entry{key.text, key.line, c.convert(pair.Value)}), true
	}
	for _, e := range merged {
		if !taken[e.key] {
			own, taken[e.key] = append(own, e), true
		}
	}
	return own
}

func (c *converter) merged(line int, from *node) []entry {
	sources := from.items
	if from.kind != sequence {
		sources = []*node{from}
	}
	var entries []entry
	for _, source := range sources {
		if source.kind != mapping {
			c.fail(line, "<< merges maps, not %s", source)
		}
		entries = append(entries, source.entries...)
	}
	return entries
}
