package billingpage_test

import (
	"net/http"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/pagetest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func withDemoStores(o *localstack.Options) { o.Demo = true }

// branded gives the marketplace a brand, and Arabic names for what its pages show first.
func branded(d *catalog.Document) {
	d.Brand = catalog.Brand{Name: catalog.Text{"en": "Saffron", "ar": "زعفران"}, Color: "#0f766e", SalesURL: "https://example.com/sales"}
	arabic := map[string]string{
		"Essential": "الأساسية", "Professional": "الاحترافية", "Business": "الأعمال", "Enterprise": "المؤسسات", "Orders": "الطلبات", "Products": "المنتجات",
		"Storage in GB": "التخزين بالجيجابايت", "Team members": "أعضاء الفريق", "Custom domains": "النطاقات المخصصة", "Order export": "تصدير الطلبات",
	}
	translate := func(name *catalog.Text) {
		if english := name.In(catalog.English); arabic[english] != "" {
			*name = catalog.Text{"en": english, "ar": arabic[english]}
		}
	}
	for i := range d.Plans {
		translate(&d.Plans[i].Name)
	}
	for i := range d.Features {
		translate(&d.Features[i].Name)
	}
}

func linkFor(s story.Store, role string) string {
	return s.Guard.Post("/tokens", `{"role": %q}`, role).Is(http.StatusCreated).Text("portal_url")
}

func stranger(t *testing.T, w *story.World) pagetest.Reader { return pagetest.New(t, w.URL) }

func signIn(t *testing.T, w *story.World, s story.Store, role string) pagetest.Reader {
	t.Helper()
	r := stranger(t, w)
	r.Get(linkFor(s, role)).Is(http.StatusOK)
	return r
}
