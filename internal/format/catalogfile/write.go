package catalogfile

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// lineWidth is how far a map or a list may run before it is spread over several lines.
const lineWidth = 110

// Write returns a catalog as YAML, which Read reads back equal if the catalog is valid.
func Write(d catalog.Document) ([]byte, error) {
	data, err := json.Marshal(d)
	if err != nil {
		return nil, fmt.Errorf("write catalog: %w", err)
	}
	root, err := parseJSON(string(data))
	if err != nil {
		return nil, fmt.Errorf("write catalog: %w", err)
	}
	var out strings.Builder
	for _, e := range root.entries {
		if holdsMaps(e.value) {
			out.WriteString("\n" + e.key + ":\n")
			writeItems(&out, "  ", e.value, e.key == "plans")
		} else {
			writeEntry(&out, "", "", e)
		}
	}
	return []byte(out.String()), nil
}

func holdsMaps(n *node) bool { return len(n.items) > 0 && n.items[0].kind == mapping }

// writeEntry starts its first line with lead, and any others with indent.
func writeEntry(out *strings.Builder, lead, indent string, e entry) {
	head, short := lead+scalar(e.key)+":", inline(e.value)
	fits := len(head)+len(short) < lineWidth && (!holdsMaps(e.value) || len(e.value.items) == 1)
	if fits || len(e.value.items)+len(e.value.entries) == 0 {
		out.WriteString(head + " " + short + "\n")
		return
	}
	out.WriteString(head + "\n")
	writeItems(out, indent+"  ", e.value, false)
	for _, child := range e.value.entries {
		writeEntry(out, indent+"  ", indent+"  ", child)
	}
}

func writeItems(out *strings.Builder, indent string, list *node, spread bool) {
	for _, item := range list.items {
		if short := inline(item); item.kind != mapping || !spread && len(indent)+len(short) < lineWidth {
			out.WriteString(indent + "- " + short + "\n")
			continue
		}
		lead := indent + "- "
		for _, e := range item.entries {
			writeEntry(out, lead, indent+"  ", e)
			lead = indent + "  "
		}
	}
}

func inline(n *node) string {
	var parts []string
	switch n.kind {
	case sequence:
		for _, item := range n.items {
			parts = append(parts, inline(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case mapping:
		for _, e := range n.entries {
			parts = append(parts, scalar(e.key)+": "+inline(e.value))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case word:
		return scalar(n.text)
	case empty, null:
		return "null"
	default:
		return n.text
	}
}

// scalar leaves text bare only where no YAML reader, old or new, could take it for anything else.
func scalar(s string) string {
	keywords := []string{"true", "false", "null", "yes", "no", "on", "off", "y", "n"}
	bare := s != "" && !strings.HasSuffix(s, " ") && !slices.Contains(keywords, strings.ToLower(s))
	for i, r := range s {
		leadingDigit := unicode.IsDigit(r) && strings.Contains(s, " ") // as in "30 days"
		inner := unicode.IsDigit(r) || r == ' ' || r == '_' || (r == '-' || r == '.') && s[i-min(i, 1)] != ' '
		bare = bare && (unicode.IsLetter(r) || leadingDigit || i > 0 && inner)
	}
	if bare {
		return s
	}
	return strconv.Quote(s) // every escape of Go's is also one of YAML's
}
