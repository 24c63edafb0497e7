package yardstick

import (
	"fmt"
	"math/bits"
	"slices"
)

// NewHashSet returns an empty chained hash set for the keys below bound. It has a
// bucket for every possible key and never resizes.
func NewHashSet(alg Algorithm, bound int) *Set {
	h := hashSet{log2: uint(bits.Len(uint(max(bound, stripeWords) - 1)))}
	nodes, mem := evenNodes(bound, 1<<h.log2, hashWords)
	return newSet(alg, &h, bound, nodes, mem)
}

// The words of a node.
const (
	hashKey = iota
	hashNext
	hashWords
)

// A hashSet keeps the heads of its chains in the first words of memory.
type hashSet struct {
	log2 uint // of the number of buckets
}

func (h *hashSet) bucket(key uint64) Addr { return key * 0x9e3779b97f4a7c15 >> (64 - h.log2) }

// find returns key's node, or zero, and the word that points to it.
func (h *hashSet) find(tx Tx, key uint64) (link, node Addr) {
	for link = h.bucket(key); ; link = node + hashNext {
		if node = tx.Load(link); node == 0 || tx.Load(node+hashKey) == key {
			return link, node
		}
	}
}

func (h *hashSet) contains(tx Tx, key uint64) bool {
	_, node := h.find(tx, key)
	return node != 0
}

func (h *hashSet) insert(tx Tx, key uint64, spare Addr) bool {
	link, node := h.find(tx, key)
	if node != 0 {
		return false
	}
	tx.Store(spare+hashKey, key)
	tx.Store(spare+hashNext, 0)
	tx.Store(link, spare)
	return true
}

func (h *hashSet) remove(tx Tx, key uint64) Addr {
	link, node := h.find(tx, key)
	if node != 0 {
		tx.Store(link, tx.Load(node+hashNext))
	}
	return node
}

func (h *hashSet) audit(mem Memory) ([]uint64, error) {
	var keys []uint64
	for b := range Addr(1) << h.log2 {
		first := len(keys)
		for n := mem[b].Load(); n != 0; n = mem[n+hashNext].Load() {
			key := mem[n+hashKey].Load()
			if h.bucket(key) != b || slices.Contains(keys[first:], key) {
				return nil, fmt.Errorf("key %d is misplaced or repeated in bucket %d", key, b)
			}
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys, nil
}
