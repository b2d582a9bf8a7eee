package invoicedoc

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	styleSource string

	// Browsers hash a style after dropping the carriage returns that a checkout may have added.
	style     = strings.ReplaceAll(styleSource, "\r", "")
	styleHash = sha256.Sum256([]byte(style))
	// pagePolicy is also in the page, so that a saved copy keeps it.
	pagePolicy = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) +
		"'; base-uri 'none'; form-action 'none'"

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) }, //nolint:gosec // our own embedded file
		"policy": func() string { return pagePolicy },
	}).Parse(pageSource))
)

// ContentSecurityPolicy is the header to serve HTML's pages with. It allows their style and nothing else.
var ContentSecurityPolicy = pagePolicy + "; frame-ancestors 'none'"

// HTML sets a document as a page to print or save, in the document's language. The page loads
// nothing, so it shows the brand's name and color but not its logo.
func HTML(d invoice.Document, brand catalog.Brand) ([]byte, error) {
	page, err := newLayoutBuilder(d).layout(brand)
	var out bytes.Buffer
	if err == nil {
		err = pageTemplate.Execute(&out, page)
	}
	if err != nil {
		return nil, fmt.Errorf("set %s as a page: %w", d.Number, err)
	}
	return out.Bytes(), nil
}
