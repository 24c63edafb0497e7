package maptest

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// testEntries has several entries of one map in one call, where they share nodes and get in each
// other's way. Package tmds tests the rest of the contract, on mixes of containers.
func (s *suite) testEntries(t *testing.T) {
	for _, f := range s.flavors {
		t.Run("Model/"+f.name, func(t *testing.T) { s.testEntriesAgainstModel(t, f) })
	}
	t.Run("OvertakenByEachReshaping", s.testEntriesOvertaken)
	t.Run("MovesKeepEveryToken", s.testEntriesKeepTokens)
}

// testEntriesAgainstModel fills and drains a map by turns, with keys that lie close together.
func (s *suite) testEntriesAgainstModel(t *testing.T, f flavor) {
	const keys = 150
	rng := rand.New(rand.NewPCG(9, 10))
	m, want := f.make(), s.newModel(nil)
	for round := range 600 + s.scale(4000) {
		first, named := rng.IntN(keys), make([]int, 2+rng.IntN(3))
		reach := []int{6, keys}[rng.IntN(2)]
		before := make([]slot, len(named))
		for i := range named {
			named[i] = (first + rng.IntN(reach)) % keys
			before[i].value, before[i].present = want.load(named[i])
		}
		require.Equal(t, before, m.entries.load(named...), named)

		after, filling := slices.Clone(before), round/300%2 == 0
		for i := range after {
			switch n := rng.IntN(10); {
			case n < 2:
			case n < 9 == filling:
				after[i] = slot{f.stored(rng.IntN(1000)), true}
			default:
				after[i] = slot{}
			}
		}
		failure, runs := []error{errUndo, nil}[min(rng.IntN(10), 1)], 0
		err := m.entries.compute(named, func(slots []slot) error {
			runs++
			require.Equal(t, before, slots, named)
			copy(slots, after)
			return failure
		})
		if len(slices.Compact(slices.Sorted(slices.Values(named)))) < len(named) {
			require.Equal(t, []any{tmds.ErrSameEntry, 0}, []any{err, runs}, named)
			continue
		}
		require.Equal(t, []any{failure, 1}, []any{err, runs}, named)
		if err == nil {
			want.setSlots(named, after)
		}
		if round%16 == 0 {
			requireHolds(t, m, want.entries, "round %d", round)
		}
	}
	requireHolds(t, m, want.entries)
}

func (m *model) setSlots(keys []int, slots []slot) {
	for i, s := range slots {
		if s.present {
			m.store(keys[i], s.value)
		} else {
			m.deleteBetween(keys[i], keys[i]+1)
		}
	}
}

// testEntriesOvertaken changes the map between the read and the commit. The callback runs again
// exactly if one of its own entries has changed, and nothing that it or its rival wrote is lost.
func (s *suite) testEntriesOvertaken(t *testing.T) {
	const n = 60
	start := series(0, 4, n)
	refill := []op{{method: opClear}}
	for _, e := range start {
		refill = append(refill, op{method: opStore, key: e.key, value: e.value})
	}
	rivals := map[string][]op{
		"a neighbour is replaced": {{method: opStore, key: 96, value: 1}},
		"a neighbour comes":       {{method: opStore, key: 103, value: 1}},
		"the neighbours go":       {{method: opDelete, key: 96}, {method: opDelete, key: 108}},
		"growth":                  {{method: opFill, hi: 100, value: 1}, {method: opFill, key: 105, hi: 4 * n, value: 1}},
		"shrinking":               {{method: opDrain, hi: 100}, {method: opDrain, key: 105, hi: 4 * n}},
		"a refill":                refill,
		"Clear":                   {{method: opClear}},
		"an entry is replaced":    {{method: opStore, key: 100, value: 7}},
		"an entry comes":          {{method: opStore, key: 101, value: 7}},
		"an entry goes":           {{method: opDelete, key: 104}},
	}
	changes := map[string]func(a, b slot) (slot, slot){
		"swap":      func(a, b slot) (slot, slot) { return b, a },
		"store":     func(a, b slot) (slot, slot) { return slot{a.value + 1, true}, slot{b.value + 1, true} },
		"delete":    func(slot, slot) (slot, slot) { return slot{}, slot{} },
		"read one":  func(a, b slot) (slot, slot) { return a, slot{a.value + b.value + 1, true} },
		"read last": func(a, b slot) (slot, slot) { return slot{a.value + b.value + 1, true}, b },
	}
	for rivalName, rival := range rivals {
		for changeName, change := range changes {
			for _, named := range [][]int{{100, 104}, {100, 101}, {101, 102}, {101, 104}} {
				m, want := s.ints.filled(start), s.newModel(start)
				overtake := asideOnce(func() { clash{m: m, rival: rival}.interfere(m) })
				var seen [][]slot
				require.NoError(t, m.entries.compute(named, func(slots []slot) error {
					seen = append(seen, slices.Clone(slots))
					overtake()
					slots[0], slots[1] = change(slots[0], slots[1])
					return nil
				}))

				stale := want.slots(named)
				wantSeen, after := [][]slot{stale}, make([]slot, 2)
				want.applyAll(rival)
				after[0], after[1] = change(stale[0], stale[1])
				// A call that writes nothing has taken effect when it read, before its rival.
				if fresh := want.slots(named); !slices.Equal(after, stale) {
					wantSeen = slices.CompactFunc(append(wantSeen, fresh), slices.Equal)
					after[0], after[1] = change(fresh[0], fresh[1])
					want.setSlots(named, after)
				}
				require.Equal(t, wantSeen, seen, "%s of %v, and %s", changeName, named, rivalName)
				requireHolds(t, m, want.entries, "%s of %v, and %s", changeName, named, rivalName)
			}
		}
	}
}

func (m *model) slots(keys []int) []slot {
	slots := make([]slot, len(keys))
	for i, key := range keys {
		slots[i].value, slots[i].present = m.load(key)
	}
	return slots
}

// testEntriesKeepTokens races calls that pass a token round each group of four keys, while other
// keys come and go and the collector runs. The codecs panic on anything torn or freed.
func (s *suite) testEntriesKeepTokens(t *testing.T) {
	const groups = 8
	group := func(g int) []int { return []int{5 * g, 5*g + 1, 5*g + 2, 5*g + 3} }
	for _, f := range s.flavors {
		m := f.make()
		for g := range groups {
			m.Store(5*g, g+1)
		}
		hasToken := func(g int, slots []slot) bool {
			held := slices.DeleteFunc(slices.Clone(slots), func(s slot) bool { return s == slot{} })
			return assert.Equal(t, []slot{{f.stored(g + 1), true}}, held, f.name)
		}
		during(1, func(_, round int) {
			m.Store(5*(round%groups)+4, 0)
			m.Delete(5*((round+groups/2)%groups) + 4)
			if round%256 == 0 {
				runtime.GC()
			}
		}, func() {
			together(3, func(id int) {
				rng := rand.New(rand.NewPCG(11, uint64(id)))
				for range s.scale(4000) {
					g := rng.IntN(groups)
					keys := group(g)
					rng.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
					err := m.entries.compute(keys[:2+rng.IntN(3)], func(slots []slot) error {
						if len(slots) == len(keys) {
							hasToken(g, slots)
						}
						slices.Reverse(slots)
						return nil
					})
					if !assert.NoError(t, err) || !hasToken(g, m.entries.load(keys...)) {
						return
					}
				}
			})
		})
		remove(m, series(4, 5, groups))
		require.NoError(t, m.check(), f.name)
		require.Equal(t, groups, m.Len(), f.name)
	}
}
