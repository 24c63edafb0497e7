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

// A state has zero facts for an absent row.
type state [historyRows]facts

type facts struct {
	group, code string
	version     int
}

func factsOf(r item, _ bool) facts { return facts{r.Group, r.Code, r.Version} }

type verb int

const (
	doStore verb = iota
	doDelete
	doLoad
	doLen
	doLoadCode
	doMin
	doMax
	doLookup // atomic only in a transaction, as are the next three
	doAfter
	doBefore
	doKeys
	doSwap
	doLoadOrStore
	doCompute // stores a row that is absent, and deletes one that is present
	doCount
	doCountBetween // the codes below its own, as in the next two
	doDeleteBetween
	doUpdateBetween // gives each row the next code
	doTotal         // of the versions, which a hook keeps in a Counter
	doClear
)

// A call has its arguments in n and c, and its results in got and count.
type call struct {
	verb   verb
	n      int
	c, got facts
	count  int
}

// A subject is a fixture with a total, or their views.
type subject struct {
	anyTable
	byGroup, byCode anyIndex
	total           func() int
}

func nextCode(code string) string { return string(code[0] + 1) }

// failed is the count of a call that returned an error.
const failed = -1

func (c *call) note(r item, _ bool, err error) {
	c.got = factsOf(r, true)
	if err != nil {
		c.count = failed
	}
}

func (c *call) run(s subject) {
	row := item{ID: id(c.n), Group: c.c.group, Code: c.c.code, Version: c.c.version}
	c.count = 0
	switch c.verb {
	case doStore:
		c.note(item{}, false, s.Store(row))
	case doSwap:
		c.note(s.Swap(row))
	case doLoadOrStore:
		c.note(s.LoadOrStore(row))
	case doCompute:
		c.note(s.Compute(row.ID, func(_ item, loaded bool) (item, bool) { return row, !loaded }))
	case doDelete:
		c.got = factsOf(s.LoadAndDelete(row.ID))
	case doLoad:
		c.got = factsOf(s.Load(row.ID))
	case doLen:
		c.count = s.Len()
	case doTotal:
		c.count = s.total()
	case doClear:
		s.Clear()
	default:
		c.runOnIndex(s, row)
	}
}

func (c *call) runOnIndex(s subject, row item) {
	switch c.verb {
	case doLoadCode:
		c.got = factsOf(s.byCode.Load(row.Code))
	case doMin:
		_, r, ok := s.byCode.Min()
		c.got = factsOf(r, ok)
	case doMax:
		_, r, ok := s.byCode.Max()
		c.got = factsOf(r, ok)
	case doLookup:
		for r := range s.byGroup.Lookup(row.Group) {
			c.count += r.Version
		}
	case doAfter: // from between two codes, so that the order of primary keys plays no part
		c.count = len(keysOf(s.byCode.After(row.Code+"+", row)))
	case doBefore:
		c.count = len(keysOf(s.byCode.Before(row.Code+"+", row)))
	case doKeys:
		c.count = len(slices.Collect(s.byGroup.Keys()))
	case doCount:
		c.count = s.byGroup.Count(row.Group)
	case doCountBetween:
		c.count = s.byCode.CountBetween("", row.Code)
	case doDeleteBetween:
		c.count = s.byCode.DeleteBetween("", row.Code)
	case doUpdateBetween:
		n, err := s.byCode.UpdateBetween("", row.Code, func(r item) item {
			r.Code = nextCode(r.Code)
			return r
		})
		c.count = n
		c.note(item{}, false, err)
	}
}

// apply is run for the model. It returns c with the results that it should have had.
func (s *state) apply(c call) call {
	c.got, c.count = facts{}, 0
	next := *s
	if c.writes() {
		next.write(&c)
	} else {
		s.read(&c)
	}
	for n, row := range next {
		if row != (facts{}) && slices.ContainsFunc(next[:n], func(other facts) bool { return other.code == row.code }) {
			c.got, c.count = facts{}, failed
			return c
		}
	}
	*s = next
	return c
}

func (s *state) write(c *call) {
	old := s[c.n]
	switch absent := old == (facts{}); {
	case c.verb == doStore:
		s[c.n] = c.c
	case c.verb == doSwap:
		s[c.n], c.got = c.c, old
	case absent && (c.verb == doLoadOrStore || c.verb == doCompute):
		s[c.n], c.got = c.c, c.c
	case c.verb == doLoadOrStore:
		c.got = old
	case c.verb == doCompute:
		s[c.n] = facts{}
	case c.verb == doDelete:
		s[c.n], c.got = facts{}, old
	case c.verb == doClear:
		*s = state{}
	default:
		for n, row := range s {
			if row == (facts{}) || row.code >= c.c.code {
				continue
			}
			c.count++
			s[n].code = nextCode(row.code)
			if c.verb == doDeleteBetween {
				s[n] = facts{}
			}
		}
	}
}

func (s *state) read(c *call) {
	for n, row := range s {
		switch {
		case row == facts{}:
		case c.verb == doLen,
			c.verb == doCount && row.group == c.c.group,
			c.verb == doCountBetween && row.code < c.c.code,
			c.verb == doAfter && row.code > c.c.code,
			c.verb == doBefore && row.code <= c.c.code,
			c.verb == doKeys && !slices.ContainsFunc(s[:n], func(other facts) bool { return other.group == row.group }):
			c.count++
		case c.verb == doTotal, c.verb == doLookup && row.group == c.c.group:
			c.count += row.version
		case c.verb == doLoad && n == c.n,
			c.verb == doLoadCode && row.code == c.c.code,
			c.verb == doMin && (c.got == facts{} || row.code < c.got.code),
			c.verb == doMax && row.code > c.got.code:
			c.got = row
		}
	}
}

var historyModel = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(before, calls, _ any) (bool, any) {
		s := before.(state)
		return !slices.ContainsFunc(calls.([]call), func(c call) bool { return s.apply(c) != c }), s
	},
}

func randomCall(r *rand.Rand, version int) call {
	c := call{n: r.IntN(historyRows), c: facts{fmt.Sprint(r.IntN(2)), fmt.Sprint(r.IntN(2 * historyRows)), version}}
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
		total   tmds.Counter
	)
	hooked := seed%2 == 0
	if hooked {
		f.OnChange(func(tx tmds.Tx, before, after tmds.Slot[item]) {
			total.In(tx).Add(after.Value().Version - before.Value().Version)
		})
	}
	for client := range clients {
		wg.Go(func() {
			r := rand.New(rand.NewPCG(seed, uint64(client)))
			for i := client * each; i < (client+1)*each; i++ {
				calls := make([]call, 1+r.IntN(2)*r.IntN(4))
				for j := range calls {
					calls[j] = randomCall(r, 1+4*i+j)
					if calls[j].verb == doTotal && !hooked {
						calls[j].verb = doLen
					}
				}
				run := tmds.Atomically
				if !slices.ContainsFunc(calls, call.writes) && r.IntN(2) == 0 {
					run = tmds.Snapshot
				}
				start := clock.Add(1)
				if len(calls) == 1 && !calls[0].iterates() {
					calls[0].run(subject{f.Table, f.byGroup, f.byCode, total.Load})
				} else {
					_ = run(func(tx tmds.Tx) error {
						for j := range calls {
							calls[j].run(subject{f.In(tx), f.byGroup.In(tx), f.byCode.In(tx), total.In(tx).Load})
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

func (c call) iterates() bool { return doLookup <= c.verb && c.verb <= doKeys }

func (c call) writes() bool {
	return slices.Contains([]verb{doStore, doSwap, doLoadOrStore, doCompute, doDelete, doDeleteBetween, doUpdateBetween, doClear}, c.verb)
}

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
	row := facts{"g", "c", 1}
	history := []porcupine.Operation{
		{Input: []call{{verb: doStore, c: row}}, Call: 1, Return: 2},
		{Input: []call{{verb: doDelete, got: row}}, Call: 3, Return: 5},
		{Input: []call{{verb: doMin, got: row}}, Call: 4, Return: 7},
	}
	require.True(t, porcupine.CheckOperations(historyModel, history))
	history[2].Call = 6
	require.False(t, porcupine.CheckOperations(historyModel, history))
}
