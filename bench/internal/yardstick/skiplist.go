package yardstick

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// NewSkipList returns an empty skip list for the keys below bound.
func NewSkipList(alg Algorithm, bound int) *Set {
	// A node draws its height once and keeps it through every reuse. Which node
	// a key gets does not depend on the height, so the distribution holds.
	levels := min(max(bits.Len(uint(bound))/2, 1), skipMaxLevels)
	rng := rand.New(rand.NewPCG(1, 1))
	nodes, heights := make([]Addr, nodesFor(bound)), make([]int, nodesFor(bound))
	end := Addr(skipNext + levels) // the head is the node at zero
	for i := range nodes {
		nodes[i], heights[i] = end, min(1+bits.TrailingZeros64(rng.Uint64())/2, levels)
		end += Addr(skipNext + heights[i])
	}
	mem := make(Memory, end)
	for i, n := range nodes {
		mem[n+skipHeight].Store(uint64(heights[i]))
	}
	return newSet(alg, &skipList{mem, Addr(levels)}, bound, nodes, mem)
}

// The words of a node. One link follows for each level, and a quarter of the
// nodes on a level reach the next.
const (
	skipHeight = iota // constant, so read outside the STM
	skipKey
	skipNext
)

const skipMaxLevels = 16

type skipList struct {
	mem    Memory
	levels Addr
}

// A skipPath holds, for each level, the link at which a search left it.
type skipPath [skipMaxLevels]Addr

// find returns key's node or zero. Given no path to fill, it stops at first sight
// of the key.
func (s *skipList) find(tx Tx, key uint64, path *skipPath) (found Addr) {
	var at, stop Addr // stop is known not to be below key
	for level := s.levels; level > 0; {
		link := at + skipNext + level - 1
		if next := tx.Load(link); next != stop {
			k := tx.Load(next + skipKey)
			if k < key {
				at = next
				continue
			}
			if stop = next; k == key {
				found = next
			}
		}
		level--
		if path != nil {
			path[level] = link
		} else if found != 0 {
			break
		}
	}
	return found
}

func (s *skipList) contains(tx Tx, key uint64) bool { return s.find(tx, key, nil) != 0 }

func (s *skipList) insert(tx Tx, key uint64, spare Addr) bool {
	var path skipPath
	if s.find(tx, key, &path) != 0 {
		return false
	}
	tx.Store(spare+skipKey, key)
	for level := range s.mem[spare+skipHeight].Load() {
		tx.Store(spare+skipNext+level, tx.Load(path[level]))
		tx.Store(path[level], spare)
	}
	return true
}

func (s *skipList) remove(tx Tx, key uint64) Addr {
	var path skipPath
	node := s.find(tx, key, &path)
	if node != 0 {
		for level := range s.mem[node+skipHeight].Load() {
			tx.Store(path[level], tx.Load(node+skipNext+level))
		}
	}
	return node
}

func (s *skipList) audit(mem Memory) ([]uint64, error) {
	var keys []uint64
	var want []Addr // the nodes of the bottom level that reach the current one
	for n := mem[skipNext].Load(); n != 0; n = mem[n+skipNext].Load() {
		key := mem[n+skipKey].Load()
		if len(keys) > 0 && key <= keys[len(keys)-1] {
			return nil, fmt.Errorf("key %d is out of order", key)
		}
		keys, want = append(keys, key), append(want, n)
	}
	for level := Addr(1); level < s.levels; level++ {
		want = slices.DeleteFunc(want, func(n Addr) bool { return mem[n+skipHeight].Load() <= level })
		var at Addr
		for _, n := range append(want, 0) {
			if at = mem[at+skipNext+level].Load(); at != n {
				return nil, fmt.Errorf("level %d links node %d in place of %d", level, at, n)
			}
		}
	}
	return keys, nil
}
