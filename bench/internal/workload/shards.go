package workload

import (
	"hash/maphash"
	"math/bits"
	"sync"

	tidwall "github.com/tidwall/btree"

	"github.com/go-tmds/stm/bench/internal/ours"
)

// The sharded ledgers are what one writes by hand when a single lock is too
// slow: each map in 64 parts with a lock apiece, taken in one global order.

const shardCount = 64 // the bits in a shardSet

// shards holds both sides of a ledger, in parts of type M.
type shards[M any] [2][shardCount]struct {
	sync.Mutex
	part M
	_    [128]byte // keeps the next lock off this cache line, and off its neighbour
}

// A shardSet has a bit for each shard of each side.
type shardSet [2]uint64

func (s *shardSet) add(from, to uint) {
	s[0] |= 1 << from
	s[1] |= 1 << to
}

func (s *shards[M]) lock(set shardSet) {
	for side := range set {
		for b := set[side]; b != 0; b &= b - 1 {
			s[side][bits.TrailingZeros64(b)].Lock()
		}
	}
}

func (s *shards[M]) unlock(set shardSet) {
	for side := range set {
		for b := set[side]; b != 0; b &= b - 1 {
			s[side][bits.TrailingZeros64(b)].Unlock()
		}
	}
}

// A shardedLedger divides its keys by hash.
type shardedLedger[K comparable] struct {
	shards[map[K]int]
	seed maphash.Seed
}

func newShardedLedger[K comparable]() ours.Ledger[K] {
	l := &shardedLedger[K]{seed: maphash.MakeSeed()}
	for i := range shardCount {
		l.shards[0][i].part, l.shards[1][i].part = map[K]int{}, map[K]int{}
	}
	return l
}

func (l *shardedLedger[K]) shard(key K) uint {
	if n, ok := any(key).(int); ok {
		return uint(n) % shardCount
	}
	return uint(maphash.Comparable(l.seed, key) % shardCount)
}

func (l *shardedLedger[K]) Open(key K, balance int) {
	i := l.shard(key)
	l.shards[0][i].part[key], l.shards[1][i].part[key] = balance, balance
}

func (l *shardedLedger[K]) Move(transfers []ours.Transfer[K]) {
	if len(transfers) == 1 { // needs no set, and hashes each key once
		t := transfers[0]
		from, to := &l.shards[0][l.shard(t[0])], &l.shards[1][l.shard(t[1])]
		from.Lock()
		to.Lock()
		from.part[t[0]]--
		to.part[t[1]]++
		to.Unlock()
		from.Unlock()
		return
	}
	var set shardSet
	for _, t := range transfers {
		set.add(l.shard(t[0]), l.shard(t[1]))
	}
	l.lock(set)
	for _, t := range transfers {
		l.shards[0][l.shard(t[0])].part[t[0]]--
		l.shards[1][l.shard(t[1])].part[t[1]]++
	}
	l.unlock(set)
}

func (l *shardedLedger[K]) Balance(side int, key K) int {
	return l.shards[side][l.shard(key)].part[key]
}

// A shardedTreeLedger divides its keys by range, which keeps them in order.
type shardedTreeLedger struct {
	shards[tidwall.Map[int, int]]
	shift int // leaves a key's shard
}

func newShardedTreeLedger(keys int) ours.Ledger[int] {
	return &shardedTreeLedger{shift: bits.Len(uint(keys-1) / shardCount)}
}

func (l *shardedTreeLedger) tree(side, key int) *tidwall.Map[int, int] {
	return &l.shards[side][key>>l.shift].part
}

func (l *shardedTreeLedger) Open(key, balance int) {
	l.tree(0, key).Set(key, balance)
	l.tree(1, key).Set(key, balance)
}

func (l *shardedTreeLedger) Move(transfers []ours.Transfer[int]) {
	var set shardSet
	for _, t := range transfers {
		set.add(uint(t[0]>>l.shift), uint(t[1]>>l.shift))
	}
	l.lock(set)
	for _, t := range transfers {
		credit(l.tree(0, t[0]), t[0], -1)
		credit(l.tree(1, t[1]), t[1], +1)
	}
	l.unlock(set)
}

func (l *shardedTreeLedger) Balance(side, key int) int {
	n, _ := l.tree(side, key).Get(key)
	return n
}
