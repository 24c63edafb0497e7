// Package table provides concurrent tables: rows by primary key, with any number of
// ordered indexes that never disagree with them.
//
//	sessions := table.New(func(s Session) string { return s.ID })
//	byUser := table.NewIndex(sessions, func(s Session) string { return s.User })
//
// Write to the [Table], read from it or from an [Index], and follow its changes with
// [Table.OnChange]. Each method is atomic by itself, and In offers the same methods inside a
// transaction of package tmds. Writers run in parallel, unless their rows are neighbours in the
// table or in an index that both change.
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
// write is a transaction on those, and on one cell for the row.
//
//	index: B-tree of entries      handles                              store: hash map of chains
//	  ("ann", ●) ────────────▶ {primary key, cell} ─▶ record{row, index keys} ◀── 0x3f
//	  ("ann", ●) ──────┬─────▶ {primary key, cell} ─▶ record ◀── record ◀──────── 0xc2
//	  ("bob", ●) ──────┘
//
// The store finds a row by the hash of its primary key, and an index by the row's handle, which
// outlasts a replacement. Keys are packed into two words. So nothing here depends on the user's
// types, and it is compiled once: Table and Index are shells over store and index.
//
// Invariants:
//
//  1. A chain holds the rows whose primary keys have one hash. It is nearly always one record,
//     but keys such as any(int32(1)) and any(uint32(1)) collide under every seed.
//  2. A record is immutable once it is in a chain, and holds its keys for every index.
//  3. An index has the entry (key, handle) exactly if the record with that handle has that key.
//  4. A handle's cell holds its row's record, or nil once the row is deleted. Clear leaves the
//     cells alone, and retires the schema's: that tells a direct scan to stop trusting them.
//  5. Every write reads the schema, so adding an index or a hook conflicts with all of them.
//
// Rows in the B-trees would save a reader the cell, and were rejected: every replacement would
// write every index, and conflict there with its neighbours. Handles in the hash map would save
// a writer one of its two writes, and cost every Load a cache miss.
