package tmds_test

import (
	"fmt"
	"math/bits"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/internal/container/tuning"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/skiplist"
)

// withEvenKeys stores 0, 2 and so on in each map, in an order that leaves room in its nodes.
func withEvenKeys(maps ...entryMap[int, int]) {
	const n = 499
	for _, m := range maps {
		for i := range n {
			m.Store(i*37%n*2, 1)
		}
	}
}

func TestEntriesAllocateNothing(t *testing.T) {
	if raceEnabled {
		t.Skip("the race detector changes what escapes")
	}
	eachEntryMapPair(t, func(t *testing.T, a, b entryMap[int, int]) {
		withEvenKeys(a, b)
		var x, y tmds.Var[int]
		key := 0
		for name, call := range map[string]func(){
			"Load2":    func() { tmds.Load2(a.entry(key), b.entry(key+1)) },
			"Load4":    func() { tmds.Load4(a.entry(key), b.entry(key), x.Entry(), y.Entry()) },
			"Compute2": func() { _ = tmds.Compute2(a.entry(key), b.entry(key+2), passOne) },
			"Vars":     func() { _ = tmds.Compute2(x.Entry(), y.Entry(), passOne) },
			"Compute4": func() {
				_ = tmds.Compute4(a.entry(key), b.entry(key+2), x.Entry(), y.Entry(), func(p, q, r, s intSlot) (_, _, _, _ intSlot, _ error) {
					return p.With(key), q.With(key), r.With(key), s.With(key), nil
				})
			},
			"an error": func() {
				_ = tmds.Compute2(a.entry(key), b.entry(key+1), func(p, q intSlot) (_, _ intSlot, _ error) { return q, p, errRefused })
			},
		} {
			assert.Zero(t, testing.AllocsPerRun(100, func() {
				key = (key + 14) % 900
				call()
			}), name)
		}
	})
}

func TestMoveAllocatesOnlyWhatTheMapNeeds(t *testing.T) {
	if raceEnabled {
		t.Skip("the race detector changes what escapes")
	}
	const key = 500
	allocsOfMove := func(a, b entryMap[int, int]) float64 {
		a.Store(key, 1)
		b.Delete(key)
		return testing.AllocsPerRun(200, func() { _ = tmds.Compute2(a.entry(key), b.entry(key), swapSlots) })
	}
	newMaps := entryMaps[int, int]()
	for name, nodes := range map[string]float64{"btree": 0, "skiplist": 1, "rbtree": 1} { // for each insertion
		a, b := newMaps[name](), newMaps[name]()
		withEvenKeys(a, b)
		assert.Equal(t, nodes, allocsOfMove(a, b), name)
	}

	// A hash map needs a new bucket for a key whose chain is full. With constant hashes that is not left to chance.
	defer func(mask uint64) { tuning.HashMask = mask }(tuning.HashMask)
	tuning.HashMask = 0
	for room, others := range map[string]int{"in the first bucket": 3, "in the second bucket": 9} {
		a, b := newMaps["hashmap"](), newMaps["hashmap"]()
		storeKeys(a, others)
		storeKeys(b, others)
		assert.Zero(t, allocsOfMove(a, b), "hashmap with room %s", room)
	}
}

// needsDescriptor reports whether f runs a general transaction. Collections empty the pool of
// descriptors, so the heap profile then shows one being made.
func needsDescriptor(f func()) bool {
	made := func() (n int64) {
		for range 2 {
			runtime.GC()
		}
		count, _ := runtime.MemProfile(nil, true)
		records := make([]runtime.MemProfileRecord, count+64)
		count, _ = runtime.MemProfile(records, true)
		for _, r := range records[:count] {
			for _, pc := range r.Stack() {
				if strings.HasSuffix(runtime.FuncForPC(pc-1).Name(), "txn.makeDesc") {
					n += r.AllocObjects
				}
			}
		}
		return n
	}
	before, rate := made(), runtime.MemProfileRate
	runtime.MemProfileRate = 1
	f()
	runtime.MemProfileRate = rate
	return made() > before
}

func TestChangesThatFitNeedNoDescriptor(t *testing.T) {
	require.True(t, needsDescriptor(func() { tmds.Do(func(tmds.Tx) {}) }))
	forEach(t, entryMaps[int, int](), func(t *testing.T, newMap func() entryMap[int, int]) {
		a, b := newMap(), newMap()
		withEvenKeys(a, b)
		var v tmds.Var[int]
		assert.False(t, needsDescriptor(func() {
			for key := 0; key < 900; key += 2 {
				tmds.Load3(a.entry(key), b.entry(key+1), v.Entry())
				_ = tmds.Compute2(a.entry(key), v.Entry(), passOne)
				_ = tmds.Compute2(a.entry(key), b.entry(key), passOne)
				_ = tmds.Compute2(a.entry(key), a.entry(key+2), passOne) // often of one node
			}
		}), "reads and replacements")

		// Whether a change fits depends on hashes, heights and colours. Most do.
		const tries = 20
		for name, change := range map[string]func(key int){
			"inserts": func(key int) { _ = tmds.Compute2(a.entry(key+1), b.entry(key+1), passOne) },
			"moves":   func(key int) { _ = tmds.Compute2(a.entry(key+2), b.entry(key+3), swapSlots) },
			"deletes": func(key int) {
				_ = tmds.Compute2(a.entry(key+4), b.entry(key+4), func(_, _ intSlot) (x, y intSlot, err error) { return x, y, nil })
			},
		} {
			fitted := 0
			for i := 0; i < tries && fitted < 3; i++ {
				if !needsDescriptor(func() { change(48 * i) }) {
					fitted++
				}
			}
			assert.Equal(t, 3, fitted, name)
		}
	})
}

// A tall tower is the least likely to fit a short transaction. If its height were then drawn again,
// or the list never gained a level, searches would be long.
func TestSkipListFilledByCompute2HasTallTowers(t *testing.T) {
	const n = 4096
	for name, partner := range map[string]int{"neighbours": 1, "far apart": n / 2} {
		comparisons := 0
		m := skiplist.NewFunc[int, int](func(a, b int) int {
			comparisons++
			return a - b
		})
		for key := range n {
			if key&partner == 0 {
				require.NoError(t, tmds.Compute2(m.Entry(key), m.Entry(key+partner), passOne))
			}
		}
		require.Equal(t, n, m.Len())
		comparisons = 0
		for key := range n {
			m.Load(key)
		}
		assert.Less(t, comparisons/n, 4*bits.Len(n), name)
	}
}

// The setting is read at start-up, so the test runs itself.
func TestDebugRerunCoversCompute2(t *testing.T) {
	const child = "TMDS_TEST_CHILD"
	if os.Getenv(child) != "" {
		var x, y tmds.Var[int]
		var runs [2]int
		for i, err := range []error{nil, errRefused} {
			assert.Equal(t, err, tmds.Compute2(x.Entry(), y.Entry(), func(a, b intSlot) (_, _ intSlot, _ error) {
				runs[i]++
				a, b, _ = passOne(a, b)
				return a, b, err
			}))
		}
		fmt.Println("runs", runs, "values", x.Load(), y.Load())
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^TestDebugRerunCoversCompute2$")
	cmd.Env = append(os.Environ(), child+"=1", "TMDS_DEBUG=rerun")
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Skip("cannot start a process:", err) // under an emulator
	}
	require.NoError(t, err, "%s", out)
	assert.Contains(t, string(out), "runs [2 2] values -1 1")
}
