package accountant

import "fmt"

// Law is one of the laws of money.
type Law int

// The laws. The last two are the search's to judge, as are the comparisons that the third calls for.
const (
	NothingLost Law = iota + 1
	NothingFree
	AnyRoute
	OwnPaymentOnly
	OnePrice
	DocumentsFinal
	OnlyTime
	Storable
)

var lawNames = map[Law]string{
	NothingLost:    "nothing paid is lost",
	NothingFree:    "nothing is free by accident",
	AnyRoute:       "the route does not matter",
	OwnPaymentOnly: "a reversal undoes only its own payment",
	OnePrice:       "one price",
	DocumentsFinal: "documents are final",
	OnlyTime:       "only time decides",
	Storable:       "every state can be stored",
}

func (l Law) String() string { return fmt.Sprintf("law %d (%s)", int(l), lawNames[l]) }

// Breach is a law that was broken. Rule is the same for all breaches of a kind; Detail has the figures.
type Breach struct {
	Law    Law
	Rule   string
	Detail string
}

func (b Breach) Error() string { return fmt.Sprintf("%s: %s: %s", b.Law, b.Rule, b.Detail) }
