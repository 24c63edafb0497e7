// Package mapop stands between the maps' typed methods, which package mapgen generates,
// and the structures beneath them, which are compiled once for all keys and values.
//
// A key, a value or a result is passed as the address of a variable on the caller's
// stack, hidden from escape analysis. So such an address must never be stored in the
// heap. A variable for a result arrives zero, and is zero again if there is no result.
// The zero Tx stands for a direct call.
package mapop

import (
	"unsafe"

	"github.com/go-tmds/stm/internal/protocol/core"
)

// A Structure holds the entries of a map. Its zero value is empty, and learns what it
// holds from the Types that come with each call.
type Structure interface {
	// Load reports whether key is present, and copies its value unless value is nil.
	Load(t Types, tx core.Tx, key, value unsafe.Pointer) bool
	// Apply finds w's key, and does what w.Decide says.
	Apply(tx core.Tx, w *Write) (loaded, changed bool)
	Len(t Types, tx core.Tx) int
	// Clear is given a running transaction.
	Clear(t Types, tx core.Tx)
}

// Ordered is a Structure that keeps its keys sorted.
type Ordered interface {
	Structure
	// Seek copies out the first entry that from lets in, going in the direction dir.
	Seek(t Types, tx core.Tx, from Limit, dir Direction, key, value unsafe.Pointer) bool
	// Pop is Seek from no limit, which also removes the entry.
	Pop(t Types, tx core.Tx, dir Direction, key, value unsafe.Pointer) bool
	// DeleteBetween is given a running transaction, which undoes its work if it panics.
	DeleteBetween(t Types, tx core.Tx, lo, hi unsafe.Pointer) int
}

// A Caller is a type argument that gives a function one copy for direct calls, with all that
// concerns transactions compiled away, and another for anybody. Only Direct has no size.
type Caller interface{ Direct | Anybody }

// Direct is the Caller whose Tx is always zero.
type Direct struct{}

// Anybody is the Caller whose Tx may be running.
type Anybody bool

// Clear empties s, in tx or in a transaction of its own.
func Clear(s Structure, t Types, tx core.Tx) {
	if tx.Direct() {
		core.Run(func(tx core.Tx) { s.Clear(t, tx) })
	} else {
		s.Clear(t, tx)
	}
}

// Writable returns tx, and panics unless it is a running transaction that may write.
func Writable(tx core.Tx) core.Tx {
	tx.CheckWrite()
	return tx
}
