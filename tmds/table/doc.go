// Package table provides concurrent tables: rows by primary key, with any number of
// ordered indexes that never disagree with them.
//
//	sessions := table.New(func(s Session) string { return s.ID })
//	byUser := table.NewIndex(sessions, func(s Session) string { return s.User })
//
// Write to the [Table], and read from it or from an [Index]. Each method is atomic by
// itself, and In offers the same methods inside a transaction of package tmds. Writers run
// in parallel, unless their rows are neighbours in the table or in an index that both change.
//
// # Key functions
//
// A key function depends on its row alone. It is called from many goroutines at once, with
// no lock held, and may be called more than once for a row. If it panics, the call that ran
// it has no effect.
//
// Never change a stored row through a pointer, slice or map: store a changed copy. The
// table files a row under the keys that it had when it was stored, until it is stored again
// or deleted.
package table

// A table is a hash map and a B-tree for each index, and has no protocol of its own: every
// write is a transaction on those.
//
//	index: B-tree of entries            store: hash map of chains
//	  ("ann", 0x3f) ─────────────────▶  0x3f ─▶ record{row, primary key, index keys}
//	  ("ann", 0xc2) ──────────┬──────▶  0xc2 ─▶ record ─▶ record
//	  ("bob", 0xc2) ──────────┘
//
// Both name a row by the hash of its primary key. So neither depends on the user's types,
// and each is compiled once, here: Table and Index are shells over store and index. The hash
// also orders the rows that share an index key, with no counter for writers to meet at, and
// gives a row that is deleted and stored again its old place, behind any iteration that has
// yielded it.
//
// Invariants:
//
//  1. A chain holds the rows whose primary keys have one hash. It is nearly always one record,
//     but keys such as any(int32(1)) and any(uint32(1)) collide under every seed.
//  2. A record is immutable once it is in a chain, and holds its keys for every index.
//  3. An index has the entry (key, hash) exactly if a record in that hash's chain has that key.
//  4. Every write reads the list of indexes, so adding an index conflicts with all of them.
//
// Rows in the B-trees would save a reader one lookup, and were rejected: every replacement
// would write every index, and conflict there with its neighbours.
