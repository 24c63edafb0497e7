package encoding

import (
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/btree"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

type node struct {
	ID         int
	Next, Prev *tmds.Var[*node]
}

// chain returns a list that is n Vars deep.
func chain(n int) *node {
	head := new(node)
	for range n {
		head = &node{Next: tmds.NewVar(head)}
	}
	return head
}

func TestPointersPrintAsAddresses(t *testing.T) {
	a, b := &node{ID: 1}, &node{ID: 2}
	a.Next, b.Prev = tmds.NewVar(b), tmds.NewVar(a)
	require.Equal(t, fmt.Sprintf("&{1 %p <nil>}", b), fmt.Sprint(a))
	require.Equal(t, fmt.Sprintf("&{2 <nil> %p}", a), fmt.Sprint(a.Next))

	var m btree.Map[string, any]
	owned := &record{Extra: &m}
	m.Store("k", owned)
	require.Equal(t, fmt.Sprintf("map[k:%p]", owned), fmt.Sprint(&m))
}

// A visitor counts how often it is printed or encoded.
type visitor struct{ visits *int }

func (v visitor) String() string {
	*v.visits++
	return "v"
}

func (v visitor) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

func TestCycles(t *testing.T) {
	var (
		h      hashmap.Map[string, any]
		o      btree.Map[string, any]
		d      deque.Deque[any]
		v      tmds.Var[any]
		visits int
	)
	h.Store("o", &o)
	o.Store("d", &d)
	d.PushBack(visitor{&visits})
	d.PushBack(&v)
	v.Store(&h)
	require.Equal(t, fmt.Sprintf("map[o:map[d:[v %p]]]", &h), h.String())
	within(t, tmds.Snapshot, func(tx tmds.Tx) {
		require.Equal(t, fmt.Sprintf("[v map[o:map[d:%p]]]", &d), fmt.Sprint(d.In(tx)))
	})

	for _, f := range formats {
		visits = 0
		_, err := f.marshal(&h)
		require.ErrorContains(t, err, "cycle", f.name)
		require.Less(t, len(err.Error()), 500)
		if f.name != "yaml" {
			require.Less(t, visits, 10, "a cycle is found in a few laps, since each may be long")
		}
	}
}

func TestAGraphPrintsEachContainerOnce(t *testing.T) {
	var visits int
	vars := make([]any, 20)
	for i := range vars {
		vars[i] = tmds.NewVar[any]([]any{vars, visitor{&visits}})
	}
	_ = fmt.Sprint(vars[0])
	require.Equal(t, len(vars), visits)
}

func TestSharingIsNoCycle(t *testing.T) {
	var d deque.Deque[any]
	shared := tmds.NewVar[any](1)
	for range 8 {
		d.PushBack(shared)
	}
	require.Equal(t, "[1 1 1 1 1 1 1 1]", d.String())
}

// A barrier is encoded once all who wait at it have come.
type barrier struct{ all *sync.WaitGroup }

func (b barrier) MarshalText() ([]byte, error) {
	b.all.Done()
	b.all.Wait()
	return []byte("ok"), nil
}

func TestOtherGoroutinesAddNoDepth(t *testing.T) {
	const goroutines = 1100
	var arrived, done sync.WaitGroup
	arrived.Add(goroutines)
	v := tmds.NewVar[any](barrier{&arrived})
	for range goroutines {
		done.Go(func() {
			if _, err := json.Marshal(v); !assert.NoError(t, err) {
				arrived.Done()
			}
		})
	}
	done.Wait()
}

func TestDepth(t *testing.T) {
	text, err := json.Marshal(chain(1000))
	require.NoError(t, err)
	decoded := new(node)
	require.NoError(t, json.Unmarshal(text, decoded))
	depth := 0
	for ; decoded.Next != nil; decoded = decoded.Next.Load() {
		depth++
	}
	require.Equal(t, 1000, depth)

	_, err = json.Marshal(chain(1001))
	require.ErrorContains(t, err, "more than 1000 deep")
	require.ErrorContains(t, json.Unmarshal([]byte(strings.Repeat(`{"Next":`, 10001)), new(node)), "depth")

	_, err = yaml.Marshal(chain(1000))
	require.NoError(t, err)
	_, err = yaml.Marshal(chain(10000))
	require.ErrorContains(t, err, "calls deep")

	var nest any = "end"
	for range 100 {
		nest = tmds.NewVar(nest)
	}
	require.Equal(t, "end", fmt.Sprint(nest))
	require.Regexp(t, "^0x", fmt.Sprint(tmds.NewVar(nest)))
}
