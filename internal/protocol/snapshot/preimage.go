package snapshot

import (
	"math/bits"
	"slices"
	"sort"
	"sync"

	"github.com/go-tmds/stm/internal/protocol/cell"
)

// A preImage is a cell's payload as of the snapshots numbered above since, up to until.
type preImage struct {
	copy         *cell.Cell // frozen
	since, until uint64
}

// A history is a cell's pre-images, in the order of their ranges, which do not overlap. Most
// cells have only one, which then needs no slice.
type history struct {
	older  []preImage
	newest preImage
}

// search returns the position of the first pre-image that reaches up to the snapshot number.
// The position of newest is len(older).
func (h *history) search(number uint64) int {
	return sort.Search(len(h.older), func(i int) bool { return h.older[i].until >= number })
}

// A shard holds the histories of the cells that hash to it. All snapshots share the shards, so
// that finding a pre-image does not depend on how many snapshots are open.
type shard struct {
	mu        sync.Mutex // its holder waits for nothing, so a writer may take it with cells locked
	histories map[*cell.Cell]history

	_ [48]byte // to a cache line
}

// There are no more shards than Snapshot.used has bits.
const (
	shardBits  = 6
	shardCount = 1 << shardBits
)

var shards [shardCount]shard

func shardOf(c *cell.Cell) int { return int(cell.Hash(c) >> (64 - shardBits)) }

// An ownership names a pre-image that a snapshot has to pass on or free when it closes.
type ownership struct {
	cell  *cell.Cell
	since uint64
}

// find returns the copy in s's pre-image of c, or nil.
func (s *Snapshot) find(c *cell.Cell) *cell.Cell {
	sh := &shards[shardOf(c)]
	sh.mu.Lock()
	defer sh.mu.Unlock()
	h := sh.histories[c]
	p := h.newest
	if i := h.search(s.number); i < len(h.older) {
		p = h.older[i]
	}
	if p.since < s.number && s.number <= p.until {
		return p.copy
	}
	return nil
}

// keep adds p, the newest pre-image of c, unless every snapshot in its range has closed.
func (s *Snapshot) keep(c *cell.Cell, p preImage) {
	i := shardOf(c)
	sh := &shards[i]
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if !s.own(i, ownership{c, p.since}) {
		return
	}
	if sh.histories == nil {
		sh.histories = make(map[*cell.Cell]history)
	}
	h := sh.histories[c]
	if h.newest.copy != nil {
		h.older = append(h.older, h.newest)
	}
	h.newest = p
	sh.histories[c] = h
}

// own gives a pre-image to s or, if s has closed, to the next older snapshot that is open and in
// its range. It reports false if there is none. The caller holds the lock of shard i.
func (s *Snapshot) own(i int, o ownership) bool {
	for ; s != nil && o.since < s.number; s = s.heir {
		// This sets the bit and then loads closed. Close stores closed and then loads the bits.
		// So either Close comes to this shard, or we see that it has closed.
		if s.used.Load()&(1<<i) == 0 {
			s.used.Or(1 << i)
		}
		if !s.closed.Load() {
			s.owned[i] = append(s.owned[i], o)
			return true
		}
	}
	return false
}

// passOn finds new owners for the pre-images of s, which has closed, and frees the rest. It holds
// a shard for one pre-image at a time, so that it holds up no writer and no other snapshot.
func (s *Snapshot) passOn() {
	for used := s.used.Load(); used != 0; used &= used - 1 {
		i := bits.TrailingZeros64(used)
		sh := &shards[i]
		sh.mu.Lock()
		owned := s.owned[i]
		s.owned[i] = nil
		sh.mu.Unlock()

		for _, o := range owned {
			sh.mu.Lock()
			if !s.heir.own(i, o) {
				sh.free(o)
			}
			sh.mu.Unlock()
		}
	}
}

// free removes a pre-image. The caller holds sh.mu.
func (sh *shard) free(o ownership) {
	h := sh.histories[o.cell]
	n := len(h.older)
	if n == 0 {
		delete(sh.histories, o.cell)
		if len(sh.histories) == 0 {
			sh.histories = nil // a built-in map never gives its memory back
		}
		return
	}
	i := h.search(o.since + 1)
	if i == n {
		i--
		h.newest = h.older[i]
	}
	h.older = without(h.older, i)
	sh.histories[o.cell] = h
}

// without removes ps[i] by moving the shorter side. Snapshots mostly close from the oldest or the
// newest on, and that then costs the same however many are open.
func without(ps []preImage, i int) []preImage {
	if i >= len(ps)/2 {
		return slices.Delete(ps, i, i+1)
	}
	copy(ps[1:], ps[:i])
	ps[0] = preImage{}
	return ps[1:]
}
