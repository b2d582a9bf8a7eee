package pagetest

import (
	"fmt"
	"net/http"
	"strings"

	"golang.org/x/net/html"
)

// Page is what a visitor was shown. Its checks end the test when they fail, and chain.
type Page struct {
	Status int
	Header http.Header
	// Request is the last one made, after any redirects.
	Request *http.Request
	Source  string

	reader Reader
	root   *html.Node
}

// Fail ends the test, and prints the page.
func (p Page) Fail(format string, args ...any) {
	p.reader.t.Helper()
	p.reader.t.Fatalf("%s: %s\n%d %s", p.Request.URL, fmt.Sprintf(format, args...), p.Status, visibleText(p.root))
}

// Is checks the status.
func (p Page) Is(status int) Page {
	p.reader.t.Helper()
	if p.Status != status {
		p.Fail("want status %d", status)
	}
	return p
}

// Says checks that each text can be seen.
func (p Page) Says(texts ...string) Page {
	p.reader.t.Helper()
	seen := visibleText(p.root)
	for _, want := range texts {
		if !strings.Contains(seen, want) {
			p.Fail("does not say %q", want)
		}
	}
	return p
}

// Omits checks that none of the texts can be seen.
func (p Page) Omits(texts ...string) Page {
	p.reader.t.Helper()
	seen := visibleText(p.root)
	for _, unwanted := range texts {
		if strings.Contains(seen, unwanted) {
			p.Fail("says %q", unwanted)
		}
	}
	return p
}

// SourceOmits checks that none of the texts is in the HTML, even hidden or in an attribute.
func (p Page) SourceOmits(texts ...string) Page {
	p.reader.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(p.Source, unwanted) {
			p.Fail("has %q in its source", unwanted)
		}
	}
	return p
}

// Links are the addresses of all the page's links.
func (p Page) Links() (addresses []string) {
	for _, link := range p.elements("a") {
		address, _ := attribute(link, "href")
		addresses = append(addresses, address)
	}
	return addresses
}

// Follow opens the first link that starts with the text.
func (p Page) Follow(text string) Page {
	p.reader.t.Helper()
	for _, link := range p.elements("a") {
		if address, _ := attribute(link, "href"); strings.HasPrefix(visibleText(link), text) {
			return p.reader.Get(address)
		}
	}
	p.Fail("has no link %q", text)
	return p
}

// Copyable is the text beside the page's Copy button.
func (p Page) Copyable() string {
	p.reader.t.Helper()
	for _, button := range p.elements("button") {
		if _, ok := attribute(button, "data-copied"); ok {
			return visibleText(button.PrevSibling)
		}
	}
	p.Fail("has nothing to copy")
	return ""
}

// GatewayURL is where a page that leaves the site leads.
func (p Page) GatewayURL() string {
	p.reader.t.Helper()
	address, ok := strings.CutPrefix(p.Header.Get("Refresh"), "0; url=")
	if !ok {
		p.Fail("leads to no gateway")
	}
	return address
}

func (p Page) elements(tag string) (found []*html.Node) {
	for n := range p.root.Descendants() {
		if n.Type == html.ElementNode && n.Data == tag {
			found = append(found, n)
		}
	}
	return found
}

func attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

var directionMarks = strings.NewReplacer("\u2068", "", "\u2069", "", "\u200e", "", "\u200f", "")

// visibleText leaves out what is hidden, and the dialogs that are shut.
func visibleText(n *html.Node) string {
	_, hidden := attribute(n, "hidden")
	_, open := attribute(n, "data-shown")
	if n.Type == html.ElementNode && (hidden || n.Data == "head" || n.Data == "dialog" && !open) {
		return ""
	}
	var text string
	if n.Type == html.TextNode {
		text = directionMarks.Replace(n.Data)
	}
	for child := range n.ChildNodes() {
		text += " " + visibleText(child)
	}
	return strings.Join(strings.Fields(text), " ")
}
