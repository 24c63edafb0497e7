// Package mapop stands between the maps' typed methods, which package mapgen generates,
// and the structures beneath them, which are compiled once for all keys and values.
//
// It turns the many methods of a map into the few of a [Structure]: every write of one key is a
// [Write], and tmds.Compute2 and its kin are a list of [Part].
//
// A key, a value or a result is passed as the address of a variable on the caller's
// stack, hidden from escape analysis. So such an address must never be stored in the
// heap. A variable for a result arrives zero, and is zero again if there is no result.
// The zero Tx stands for a direct call.
package mapop

import (
	"github.com/go-tmds/stm/internal/protocol/mem"
	"github.com/go-tmds/stm/internal/protocol/node"
)

// A Structure holds the entries of a map. Its zero value is empty, and learns what it
// holds from the Types that come with each call.
type Structure interface {
	Store
	Len(t Types, tx node.Tx) int
	// Clear is given a running transaction.
	Clear(t Types, tx node.Tx)
}

// A Store is the part of a Structure that concerns single keys.
type Store interface {
	// Load reports whether key is present, and copies its value unless value is nil.
	Load(t Types, tx node.Tx, key, value mem.Ptr) bool
	// Apply finds w's key, and does what w.Decide says.
	Apply(tx node.Tx, w *Write) (loaded, changed bool)
}

// Ordered is a Structure that keeps its keys sorted.
type Ordered interface {
	Structure
	// Seek copies out the first entry that from lets in, going in the direction dir.
	Seek(t Types, tx node.Tx, from Limit, dir Direction, key, value mem.Ptr) bool
	// Pop is Seek from no limit, which also removes the entry.
	Pop(t Types, tx node.Tx, dir Direction, key, value mem.Ptr) bool
	// CountBetween is given a running transaction. It may stop once it has counted limit entries.
	CountBetween(t Types, tx node.Tx, lo, hi mem.Ptr, limit int) int
	// DeleteBetween is given a running transaction, which undoes its work if it panics.
	DeleteBetween(t Types, tx node.Tx, lo, hi mem.Ptr) int
}

// A Caller is a type argument that gives a function one copy for direct calls, with all that
// concerns transactions compiled away, and another for anybody. Only Direct has no size.
type Caller interface{ Direct | Anybody }

// Direct is the Caller whose Tx is always zero.
type Direct struct{}

// Anybody is the Caller whose Tx may be running.
type Anybody bool

// Clear empties s, in tx or in a transaction of its own.
func Clear(s Structure, t Types, tx node.Tx) {
	node.Within(tx, func(tx node.Tx) { s.Clear(t, tx) })
}

// Writable returns tx, and panics unless it is a running transaction that may write.
func Writable(tx node.Tx) node.Tx {
	tx.CheckWrite()
	return tx
}
