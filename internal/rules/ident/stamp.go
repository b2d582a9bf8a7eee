package ident

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"strings"
	"time"

	"github.com/google/uuid"
)

// KeyRule says in words what Key.Valid accepts.
const KeyRule = "1 to 128 ASCII letters, digits and " + keySigns + ", or ~ and a UUIDv7"

// keySigns admit base64.
const keySigns = "/" + signs

// StampedKey is the UUIDv7 of a key that starts with ~. It carries the real time at which it was made,
// and sorts by it.
type StampedKey uuid.UUID

// NewStampedKey makes a key as a client whose clock shows that time would.
func NewStampedKey(at time.Time) (k StampedKey) {
	const version, variant = 0x7000, 0x80
	fraction := uint64(at.Nanosecond()) % 1e6 << 12 / 1e6 //nolint:gosec // never negative
	binary.BigEndian.PutUint64(k[:], uint64(at.UnixMilli())<<16|version|fraction)
	_, _ = rand.Read(k[8:]) // it cannot fail
	k[8] = k[8]>>2 | variant
	return k
}

// Stamped reports whether the key is a stamped one, in either letter case.
func (k Key) Stamped() (StampedKey, bool) {
	const canonical = 36
	text, marked := strings.CutPrefix(string(k), "~")
	if !marked || len(text) != canonical {
		return StampedKey{}, false
	}
	id, err := uuid.Parse(text)
	return StampedKey(id), err == nil && id.Version() == 7 && id.Variant() == uuid.RFC4122
}

// Valid reports whether a host may send the key.
func (k Key) Valid() bool {
	_, stamped := k.Stamped()
	return stamped || madeOf(string(k), keySigns)
}

// Key is the key as it is sent.
func (k StampedKey) Key() Key { return Key("~" + uuid.UUID(k).String()) }

// Time is the stamp, to the millisecond.
func (k StampedKey) Time() time.Time {
	return time.UnixMilli(int64(binary.BigEndian.Uint64(k[:]) >> 16)).UTC()
}

// Compare orders keys by their stamps first.
func (k StampedKey) Compare(o StampedKey) int { return bytes.Compare(k[:], o[:]) }
