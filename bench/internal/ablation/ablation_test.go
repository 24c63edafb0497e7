package ablation

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/yardstick"
	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/hashmap"
)

// measure runs rows briefly. The harness checks each subject after each run.
func measure(t *testing.T, rows ...harness.Row) error {
	_, err := harness.Run(t.Context(), rows, harness.Config{Duration: 5 * time.Millisecond, Reps: 1, Seed: 1})
	return err
}

func builders(s structure) map[string]builder {
	all := map[string]builder{"direct": s.direct, "general": s.general, "quiescing": quiescing(s.general)}
	if s.words != nil {
		for _, alg := range yardstick.Algorithms() {
			all[alg.Name] = s.on(alg)
		}
	}
	return all
}

func TestEverySetGivesTheSameAnswers(t *testing.T) {
	for _, s := range []structure{hashMap, skipList, rbTree, bTree} {
		for name, build := range builders(s) {
			commits := tmds.ReadStats().Commits
			set := build(8)
			if set.aborts == nil { // it is the library's
				assert.Greater(t, tmds.ReadStats().Commits, commits, "%s %s: no transaction used the set", s.name, name)
			}
			o := set.operator(0)
			got := []bool{o.Contains(3), insert(o, 3), insert(o, 3), o.Contains(3), insert(o, 5), remove(o, 3), remove(o, 3)}
			assert.Equal(t, []bool{false, true, false, true, true, true, false}, got, "%s %s", s.name, name)
			keys, err := set.keys()
			require.NoError(t, err)
			assert.Equal(t, []uint64{5}, keys, "%s %s", s.name, name)
		}
	}
}

// Rows with more keys differ only in taking longer to fill.
func TestSmallRowsPassTheirChecks(t *testing.T) {
	for _, r := range slices.Concat(Rows(), Yardsticks()) {
		if strings.Contains(r.Name, "keys=") && !strings.Contains(r.Name, "keys=2^8/") {
			continue
		}
		for i := range r.Subjects {
			r.Subjects[i].Clock, r.Subjects[i].Variant = "", nil // a test binary cannot host a subject
		}
		assert.NoError(t, measure(t, r))
	}
}

// forgetful reports removals that it does not make.
type forgetful struct{ operator }

func (forgetful) LoadAndDelete(uint64) (none, bool) { return none{}, true }

func TestCheckCatchesALostUpdate(t *testing.T) {
	build := func(int) set {
		m := new(hashmap.Map[uint64, none])
		return librarySet(m.Keys, forgetful{m})
	}
	r := row("test", "forgetful", tinyAndHot, "", tinyAndHot.subject("forgetful", build))
	assert.ErrorContains(t, measure(t, r), "its operations reported")
}

// A careless teller makes only the first half of a deposit.
type careless struct{ total int64 }

func (c *careless) deposit(int, int) { c.total++ }
func (c *careless) audit() int64     { return c.total }

func TestCheckCatchesHalfADeposit(t *testing.T) {
	c := new(careless)
	subject := harness.Subject{Name: "careless", New: func(uint64) harness.Instance {
		return bank{accounts: 4}.instance(func(int) teller { return c })
	}}
	r := harness.Row{Name: "test", Goroutines: []int{1}, Subjects: []harness.Subject{subject}}
	assert.ErrorContains(t, measure(t, r), "was deposited")
}
