package btree

import (
	"unsafe"

	"github.com/go-tmds/stm/engine"
	"github.com/go-tmds/stm/internal/protocol/prefetch"
)

// A leaf is seldom in this core's cache: the tree is large, or another core has written it.
// Asking for its lines all at once makes an operation wait for memory once, and not at each
// step.

// maxPrefetch is the largest leaf of which a search reads enough to be worth fetching whole.
const maxPrefetch = 2048

// willSearch fetches a leaf.
func willSearch[K, V any](leaf ref) {
	var p *engine.Var[node[K, V]]
	if size := unsafe.Sizeof(*p); size <= maxPrefetch {
		prefetch.ToRead(leaf.p, size)
	}
}

// willWrite takes the lines of entries from other cores, while the caller takes the lock's.
func willWrite[K, V any](entries []entry[K, V]) {
	if len(entries) > 0 {
		prefetch.ToWrite(unsafe.Pointer(&entries[0]), min(uintptr(len(entries))*unsafe.Sizeof(entries[0]), maxPrefetch))
	}
}
