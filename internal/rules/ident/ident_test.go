package ident_test

import (
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

func TestValid(t *testing.T) {
	for id, want := range map[ident.StoreID]bool{
		"42": true, "Shop.1_a:b@c-d": true, "auth0|123": true, "a+b@example.com": true, "YQ==": true, ident.StoreID(strings.Repeat("a", 128)): true,
		"": false, "a b": false, "a/b": false, "a#b": false, "é": false, "a\n": false, ident.StoreID(strings.Repeat("a", 129)): false,
	} {
		if ident.Valid(id) != want {
			t.Errorf("Valid(%q) is not %t", id, want)
		}
	}
}

func TestAStoreAndAMerchantWithOneIDAreUnrelated(t *testing.T) {
	for want, account := range map[string]ident.Account{"store/42": ident.AccountOf("42", ""), "merchant/42": ident.AccountOf("7", "42")} {
		text, _ := account.MarshalText()
		var again ident.Account
		if err := again.UnmarshalText(text); err != nil || string(text) != want || again != account {
			t.Errorf("%s was written as %s and read as %+v, %v", want, text, again, err)
		}
	}
	if err := new(ident.Account).UnmarshalText([]byte("user/42")); err == nil {
		t.Error("a user passed for an account")
	}
}

func TestNewIDsSortInTheOrderMade(t *testing.T) {
	last := ""
	for range 1000 {
		id := ident.New("sub")
		if id <= last || !strings.HasPrefix(id, "sub_") || len(id) != 30 || !ident.Valid(id) {
			t.Fatalf("%s came after %s", id, last)
		}
		last = id
	}
}
