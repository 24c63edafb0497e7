package keys

import (
	"net/netip"
	"time"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/hashmap"
	"github.com/go-tmds/stm/tmds/rbtree"
	"github.com/go-tmds/stm/tmds/skiplist"
	"github.com/go-tmds/stm/tmds/table"
)

type labelled struct {
	name  string
	inner struct{ labels []string }
}

type job struct{ steps []string }

func (j *job) Compare(k *job) int { return len(j.steps) - len(k.steps) }

type stamp time.Time

type visit struct {
	_    []int
	left stamp
	user string
	at   time.Time
	from [2]netip.Addr
	ok   bool
}

var (
	_ = table.NewIndex(sessions, func(session) labelled { return labelled{} }) // want `the key type labelled has no order, as its field inner.labels has none, so this panics: use a type with a Compare method, or use AddIndex with a Compare function`
	_ = table.NewMultiIndex(sessions, func(session) []*int { return nil })     // want `the key type \*int has no order, so`

	byJob   btree.Map[job, int]                   // want `the key type job has no order, as its field steps has none, so this panics: use a type with a Compare method, or make the map with NewFunc`
	byPoint = new(rbtree.Map[complex128, int])    // want `the key type complex128 has no order`
	byAny   = &skiplist.Map[any, int]{}           // want `the key type any has no order`
	holder  struct{ m btree.Map[[2][]int, bool] } // want `the key type \[2\]\[\]int has no order`
)

var (
	_ = table.NewIndex(sessions, func(session) visit { return visit{} })
	_ = table.NewIndex(sessions, func(session) []byte { return nil })
	_ = table.NewMultiIndex(sessions, func(session) []bool { return nil })
	_ = table.New(func(session) *int { return nil })

	byPointer btree.Map[*job, int]
	byID      rbtree.Map[[16]byte, int]
	byTime    skiplist.Map[time.Time, int]
	unordered hashmap.Map[any, int]
	madeLater *btree.Map[job, int]
	replaced  btree.Map[labelled, int]

	_ tmds.OrderedMap[job, int] = new(btree.Map[job, int])
)

func init() { replaced = *btree.NewFunc[labelled, int](nil) }

type set[K any] struct {
	keys  btree.Map[K, bool]
	pairs btree.Map[struct{ a, b K }, bool]
}
