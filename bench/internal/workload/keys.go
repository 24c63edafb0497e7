package workload

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// Workloads choose a key by its index in [0, Keys.N), and then turn the index
// into a key. Neither step may cost much beside an operation of ten
// nanoseconds, so both inline, and neither divides or misses the cache.

// A picker is one worker's source of indices.
type picker struct {
	n          uint64
	table      []uint32 // Zipf samples, read in order
	sequential bool
	at         uint64
}

const tableLen = 1 << 20

// pickers returns a function that makes a worker's picker.
func (k Keys) pickers(seed uint64) func(*harness.Worker) picker {
	p := picker{n: uint64(k.N), sequential: k.Dist == Sequential}
	if k.Dist == Zipf {
		zipf := rand.NewZipf(newRand(seed), cmp.Or(k.Skew, DefaultSkew), 1, p.n-1)
		p.table = make([]uint32, tableLen)
		for i := range p.table {
			// Multiplying by a prime above MaxKeys permutes the ranks, so that
			// the hot keys are not neighbours in an ordered map.
			const prime = 2654435761
			p.table[i] = uint32((zipf.Uint64() + 1) * prime % p.n)
		}
	}
	return func(w *harness.Worker) picker {
		own := p
		own.at = uint64(w.IntN(max(k.N, len(p.table))))
		return own
	}
}

// next returns an index, using only the top half of the random bits r.
func (p *picker) next(r uint64) int {
	if p.table != nil {
		p.at++
		return int(p.table[p.at%tableLen])
	}
	if p.sequential {
		if p.at++; p.at == p.n {
			p.at = 0
		}
		return int(p.at)
	}
	return int(r >> 32 * p.n >> 32)
}

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// half returns a random half of the indices, in the order to insert them.
func (k Keys) half(seed uint64) []int {
	chosen := newRand(seed).Perm(k.N)[:(k.N+1)/2]
	if k.Dist == Sequential {
		slices.Sort(chosen)
	}
	return chosen
}

// A key is what the maps are keyed by.
type key interface{ int | string }

// A keyspace turns indices into keys of the same order, and back.
type keyspace[K key] struct {
	text string // every string key, end to end
}

const (
	stringLen    = 17
	stringPrefix = "user:"
)

func newKeyspace[K key](n int) keyspace[K] {
	var text strings.Builder
	if _, ok := any(*new(K)).(string); ok {
		text.Grow(n * stringLen)
		for i := range n {
			fmt.Fprintf(&text, "%s%0*d", stringPrefix, stringLen-len(stringPrefix), i)
		}
	}
	return keyspace[K]{text.String()}
}

func (s keyspace[K]) key(i int) K {
	if s.text == "" {
		return any(i).(K)
	}
	return any(s.text[i*stringLen:][:stringLen]).(K)
}

// index is the inverse of key. It returns -1 for a string of another form.
func (keyspace[K]) index(k K) int {
	text, ok := any(k).(string)
	if !ok {
		return any(k).(int)
	}
	i, err := strconv.Atoi(strings.TrimPrefix(text, stringPrefix))
	if err != nil {
		return -1
	}
	return i
}

// A value is what the maps hold: an int, 256 bytes or 1 KiB.
type value interface{ int | [32]int64 | [128]int64 }

// ValueSizes lists the sizes of value, in bytes.
var ValueSizes = []int{8, 256, 1024}

// values holds what to store: the key with index i always gets element
// i%len(values), so that a check can tell a misplaced or torn value.
type values[V value] [16]V

func newValues[V value]() *values[V] {
	vs := new(values[V])
	for i := range vs {
		n := 1000 + i // Go boxes an int below 256 without allocating
		var words []int64
		switch v := any(&vs[i]).(type) {
		case *int:
			*v = n
		case *[32]int64:
			words = v[:]
		case *[128]int64:
			words = v[:]
		}
		for j := range words {
			words[j] = int64(n)
		}
	}
	return vs
}

func (vs *values[V]) of(i int) *V { return &vs[uint(i)%uint(len(vs))] }

// scratch returns a slice for one worker to write, on cache lines of its own.
func scratch[T any](n int) []T {
	const margin = 128 // elements, and so at least as many bytes
	return make([]T, n+2*margin)[margin:][:n]
}
