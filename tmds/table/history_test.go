package table

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// A history is of a few rows, half of whose primary keys collide. Each of its operations is a
// direct call or a whole transaction, so it is linearizable exactly if it is strictly serializable.
const historyRows = 5

// A state has the zero cell for an absent row.
type state [historyRows]cell

type cell struct {
	group, code string
	version     int
}

func cellOf(r item, _ bool) cell { return cell{r.Group, r.Code, r.Version} }

type verb int

const (
	doStore verb = iota
	doDelete
	doLoad
	doLen
	doLoadCode
	doMin
	doMax
	doLookup // atomic only in a transaction
	doClear
)

// A call has its arguments in n and c, and its results in got and count.
type call struct {
	verb   verb
	n      int
	c, got cell
	count  int
}

func (c *call) run(w writer, byGroup, byCode reader) {
	switch c.count = 0; c.verb {
	case doStore:
		if w.Store(item{ID: id(c.n), Group: c.c.group, Code: c.c.code, Version: c.c.version}) == nil {
			c.count = 1
		}
	case doDelete:
		c.got = cellOf(w.LoadAndDelete(id(c.n)))
	case doLoad:
		c.got = cellOf(w.Load(id(c.n)))
	case doLen:
		c.count = w.Len()
	case doLoadCode:
		c.got = cellOf(byCode.Load(c.c.code))
	case doMin:
		_, r, ok := byCode.Min()
		c.got = cellOf(r, ok)
	case doMax:
		_, r, ok := byCode.Max()
		c.got = cellOf(r, ok)
	case doLookup:
		for r := range byGroup.Lookup(c.c.group) {
			c.count += r.Version
		}
	case doClear:
		w.Clear()
	}
}

// apply is run for the model. It returns c with the results that it should have had.
func (s *state) apply(c call) call {
	c.got, c.count = cell{}, 0
	for n, row := range s {
		switch {
		case row == cell{}:
		case c.verb == doStore && n != c.n && row.code == c.c.code:
			return c
		case c.verb == doLen:
			c.count++
		case c.verb == doLookup && row.group == c.c.group:
			c.count += row.version
		case (c.verb == doLoad || c.verb == doDelete) && n == c.n,
			c.verb == doLoadCode && row.code == c.c.code,
			c.verb == doMin && (c.got == cell{} || row.code < c.got.code),
			c.verb == doMax && row.code > c.got.code:
			c.got = row
		}
	}
	switch c.verb {
	case doStore:
		s[c.n], c.count = c.c, 1
	case doDelete:
		s[c.n] = cell{}
	case doClear:
		*s = state{}
	}
	return c
}

var historyModel = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(before, calls, _ any) (bool, any) {
		s := before.(state)
		return !slices.ContainsFunc(calls.([]call), func(c call) bool { return s.apply(c) != c }), s
	},
}

func randomCall(r *rand.Rand, version int) call {
	c := call{n: r.IntN(historyRows), c: cell{fmt.Sprint(r.IntN(2)), fmt.Sprint(r.IntN(2 * historyRows)), version}}
	if r.IntN(3) > 0 {
		c.verb = verb(r.IntN(int(doClear)))
	} else if r.IntN(30) == 0 {
		c.verb = doClear
	}
	return c
}

// recordHistory yields inside transactions, so that they overlap on any number of processors.
func recordHistory(t *testing.T, seed uint64) []porcupine.Operation {
	const clients, each = 4, 30
	var (
		f       = newFixture(t)
		history = make([]porcupine.Operation, clients*each)
		clock   atomic.Int64
		wg      sync.WaitGroup
	)
	for client := range clients {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(seed, uint64(client)))
			for i := client * each; i < (client+1)*each; i++ {
				calls := make([]call, 1+r.IntN(2)*r.IntN(4))
				for j := range calls {
					calls[j] = randomCall(r, 1+4*i+j)
				}
				run := tmds.Atomically
				if !slices.ContainsFunc(calls, call.writes) && r.IntN(2) == 0 {
					run = tmds.Snapshot
				}
				start := clock.Add(1)
				if len(calls) == 1 && calls[0].verb != doLookup {
					calls[0].run(f.Table, f.byGroup, f.byCode)
				} else {
					_ = run(func(tx tmds.Tx) error {
						for j := range calls {
							calls[j].run(f.In(tx), f.byGroup.In(tx), f.byCode.In(tx))
							runtime.Gosched()
						}
						return nil
					})
				}
				history[i] = porcupine.Operation{ClientId: client, Input: calls, Call: start, Return: clock.Add(1)}
			}
		})
	}
	wg.Wait()
	return history
}

func (c call) writes() bool { return c.verb == doStore || c.verb == doDelete || c.verb == doClear }

func TestHistoriesAreStrictlySerializable(t *testing.T) {
	seeds := uint64(200)
	if testing.Short() {
		seeds = 20
	}
	for seed := range seeds {
		if history := recordHistory(t, seed); !porcupine.CheckOperations(historyModel, history) {
			t.Fatalf("seed %d: no serial order gives %+v", seed, history)
		}
	}
}

func TestHistoryCheckRejectsStaleIndex(t *testing.T) {
	row := cell{"g", "c", 1}
	history := []porcupine.Operation{
		{Input: []call{{verb: doStore, c: row, count: 1}}, Call: 1, Return: 2},
		{Input: []call{{verb: doDelete, got: row}}, Call: 3, Return: 5},
		{Input: []call{{verb: doMin, got: row}}, Call: 4, Return: 7},
	}
	require.True(t, porcupine.CheckOperations(historyModel, history))
	history[2].Call = 6
	require.False(t, porcupine.CheckOperations(historyModel, history))
}
