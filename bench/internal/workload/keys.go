package workload

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sort"
	"strings"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/ours"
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
type key interface{ ordered | ours.Pair }

type ordered interface{ int | string }

// A keyspace turns indices into keys of the same order, and back.
type keyspace[K key] struct {
	text  string // every string key, end to end
	width int    // of a string key; zero for an int, and negative for a pair
}

const (
	longPrefix = "https://example.com/api/v2/tenants/acme/objects/"
	minorBits  = 8 // of an index, which go into the second field of a pair
)

// newKeyspace returns n keys of type t, which K must match.
func newKeyspace[K key](t KeyType, n int) keyspace[K] {
	switch t {
	case "", Ints:
		return keyspace[K]{}
	case Pairs:
		return keyspace[K]{width: -1}
	}
	// A random number from each of n equal ranges looks like a hash, and yet ascends.
	r, stride := newRand(0), math.MaxUint64/uint64(n)
	var text []byte
	for i := range n {
		switch t {
		case Strings:
			text = fmt.Appendf(text, "user:%012d", i)
		case URLs:
			text = append(text, longPrefix...)
			fallthrough
		default:
			text = fmt.Appendf(text, "%016x", uint64(i)*stride+r.Uint64N(stride))
		}
	}
	return keyspace[K]{string(text), len(text) / n}
}

func (s keyspace[K]) key(i int) K {
	if s.width == 0 {
		return any(i).(K)
	}
	if s.width < 0 {
		return any(ours.Pair{Major: i >> minorBits, Minor: i & (1<<minorBits - 1)}).(K)
	}
	return any(s.text[i*s.width:][:s.width]).(K)
}

// index is the inverse of key. It returns -1 for a string that is no key.
func (s keyspace[K]) index(k K) int {
	switch k := any(k).(type) {
	case int:
		return k
	case ours.Pair:
		return k.Major<<minorBits | k.Minor
	case string:
		i, found := sort.Find(len(s.text)/s.width, func(i int) int { return strings.Compare(k, s.text[i*s.width:][:s.width]) })
		if found {
			return i
		}
	}
	return -1
}

// A value is what the maps hold.
type value interface {
	int | [4]int64 | [8]int64 | [16]int64 | [17]int64 | [32]int64 | [128]int64
}

// ValueSizes lists the sizes of value, in bytes, that every map is built for.
var ValueSizes = []int{8, 256, 1024}

// MediumValueSizes lists those that only the hash map and the B-tree are built for.
var MediumValueSizes = []int{32, 64, 128, 136}

// values holds what to store: the key with index i always gets element
// i%len(values), so that a check can tell a misplaced or torn value.
type values[V value] [16]V

func newValues[V value]() *values[V] {
	vs := new(values[V])
	for i := range vs {
		n := int64(1000 + i) // Go boxes an int below 256 without allocating
		v := reflect.ValueOf(&vs[i]).Elem()
		if v.CanInt() {
			v.SetInt(n)
			continue
		}
		for j := range v.Len() {
			v.Index(j).SetInt(n)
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
