package encoding

import (
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// A subject is a container with random contents.
type subject struct {
	direct any
	view   func(tmds.Tx) any // returns a pointer to the view
	plain  func() any        // returns a pointer to a built-in copy of what it holds now
	isVar  bool
}

var subjects = []struct {
	name   string
	random func(*rand.Rand) subject
}{
	{"hashmap", mapOf((*hashmap.Map[string, any]).In, randomString, randomAny)},
	{"btree", mapOf((*btree.Map[string, any]).In, randomString, randomAny)},
	{"skiplist", mapOf((*skiplist.Map[string, any]).In, randomString, randomAny)},
	{"rbtree", mapOf((*rbtree.Map[string, any]).In, randomString, randomAny)},
	{"hashmap of records", mapOf((*hashmap.Map[label, record]).In, randomLabel, randomRecord)},
	{"btree of records", mapOf((*btree.Map[label, record]).In, randomLabel, randomRecord)},
	{"deque", dequeOf(randomAny)},
	{"deque of bytes", dequeOf(func(r *rand.Rand) byte { return byte(r.Uint32()) })},
	{"Var", varOf(randomAny)},
	{"Var of a record", varOf(randomRecord)},
	{"Var of a pointer", varOf(randomPointer)},
	{"Var of a label", varOf(randomLabel)},
	{"Counter", randomCounter},
}

func mapOf[M any, K comparable, V, View any, P interface {
	*M
	Store(K, V)
	All() iter.Seq2[K, V]
}](in func(P, tmds.Tx) View, key func(*rand.Rand) K, value func(*rand.Rand) V) func(*rand.Rand) subject {
	return func(r *rand.Rand) subject {
		m := P(new(M))
		for range r.IntN(6) {
			m.Store(key(r), value(r))
		}
		return subject{
			direct: m,
			view:   func(tx tmds.Tx) any { return addr(in(m, tx)) },
			plain:  func() any { return addr(maps.Collect(m.All())) },
		}
	}
}

func dequeOf[T any](elem func(*rand.Rand) T) func(*rand.Rand) subject {
	return func(r *rand.Rand) subject {
		d := deque.New[T]()
		for range r.IntN(6) {
			d.PushFront(elem(r))
		}
		return subject{
			direct: d,
			view:   func(tx tmds.Tx) any { return addr(d.In(tx)) },
			plain:  func() any { return addr(slices.AppendSeq([]T{}, d.All())) },
		}
	}
}

func varOf[T any](value func(*rand.Rand) T) func(*rand.Rand) subject {
	return func(r *rand.Rand) subject {
		v := tmds.NewVar(value(r))
		return subject{
			direct: v,
			view:   func(tx tmds.Tx) any { return addr(v.In(tx)) },
			plain:  func() any { return addr(v.Load()) },
			isVar:  true,
		}
	}
}

func randomCounter(r *rand.Rand) subject {
	c := new(tmds.Counter)
	for range r.IntN(3) {
		c.Add(pick(r, 1, -1, 1000, math.MaxInt, math.MinInt))
	}
	return subject{
		direct: c,
		view:   func(tx tmds.Tx) any { return addr(c.In(tx)) },
		plain:  func() any { return addr(c.Load()) },
		isVar:  true,
	}
}

func addr[T any](v T) *T { return &v }

// eachSubject calls test with each kind of subject, for as many seeds.
func eachSubject(t *testing.T, seeds uint64, test func(t *testing.T, r *rand.Rand, random func(*rand.Rand) subject)) {
	for _, kind := range subjects {
		t.Run(kind.name, func(t *testing.T) {
			var seed uint64
			defer func() {
				if t.Failed() {
					t.Log("seed", seed)
				}
			}()
			for ; seed < seeds; seed++ {
				test(t, rand.New(rand.NewPCG(seed, 0)), kind.random)
			}
		})
	}
}

// within runs body by run, which is tmds.Atomically or the like.
func within(t *testing.T, run func(func(tmds.Tx) error) error, body func(tmds.Tx)) {
	require.NoError(t, run(func(tx tmds.Tx) error {
		body(tx)
		return nil
	}))
}
