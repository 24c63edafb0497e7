// Package ablation measures what each of the library's techniques buys, by taking
// it away, and sets the library beside the classic STMs of package yardstick. Each
// row's note gives the published claim that it tests.
package ablation

import (
	"slices"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/yardstick"
)

var (
	tinyAndHot = mix{keyBits: 8, loadPercent: 0}   // Ruan, Liu and Spear's hash table
	large      = mix{keyBits: 20, loadPercent: 80} // their red-black tree
	medium     = mix{keyBits: 14, loadPercent: 80} // the same, within the cache
	readMostly = mix{keyBits: 17, loadPercent: 90}
)

var oneAndTwo = []int{1, 2}

// Yardsticks returns rows that set direct calls beside every classic STM.
func Yardsticks() []harness.Row {
	var rows []harness.Row
	for _, c := range []struct {
		structure
		mix
	}{{hashMap, readMostly}, {hashMap, tinyAndHot}, {rbTree, large}, {rbTree, medium}} {
		subjects := []harness.Subject{c.subject("tmds", c.direct)}
		for _, alg := range yardstick.Algorithms() {
			subjects = append(subjects, c.subject(alg.Name, c.on(alg)))
		}
		rows = append(rows, row("yardstick", c.name, c.mix, "", subjects...))
	}
	return rows
}

// Rows returns the ablations. The first subject of each has the technique.
func Rows() []harness.Row {
	// Quiesce scans every descriptor in the process, so its rows go before those
	// that leave 64 of them behind.
	return slices.Concat(shortRows(), elasticRows(), clockRows(), quiesceRows(), escalationRows(), policyRows())
}

func row(study, structure string, m mix, note string, subjects ...harness.Subject) harness.Row {
	return harness.Row{Name: study + "/" + structure + "/" + m.String(), Goroutines: oneAndTwo, Subjects: subjects, Note: note}
}

func shortRows() []harness.Row {
	const claim = "Dragojević: short transactions beat a traditional STM by over 60%."
	compare := func(s structure) harness.Row {
		return row("short", s.name, readMostly, claim,
			readMostly.subject("short", s.direct),
			readMostly.subject("general", s.general),
			readMostly.subject(yardstick.SwissTM.Name, s.on(yardstick.SwissTM)))
	}
	hash := compare(hashMap)
	for _, g := range hash.Goroutines {
		hash.Targets = append(hash.Targets, harness.Target{Peer: yardstick.SwissTM.Name, Goroutines: g, Floor: 1.6})
	}
	return []harness.Row{hash, compare(skipList)}
}

func elasticRows() (rows []harness.Row) {
	const claim = "Dragojević, reporting on elastic transactions: 36% faster on average."
	for _, s := range []structure{skipList, rbTree, bTree} {
		compare := func(m mix) harness.Row {
			return row("elastic", s.name, m, claim,
				m.subject("elastic", s.general),
				ablated(m.subject(wholePath, s.general)))
		}
		crowded := compare(mix{keyBits: 8, loadPercent: 50})
		crowded.Goroutines = []int{2} // it is there for its conflicts
		rows = append(rows, crowded, compare(medium))
	}
	return rows
}

func clockRows() []harness.Row {
	return slices.Concat(
		compareClocks(hashMap, tinyAndHot, "Ruan et al.: the TSC wins where small writers contend for the counter."),
		compareClocks(rbTree, large, "Ruan et al.: the TSC gains nothing where long readers dominate."))
}

// compareClocks returns a row for direct calls, one for general transactions and,
// where there is a TSC, one for each yardstick that can use it.
func compareClocks(s structure, m mix, claim string) []harness.Row {
	library := func(study string, build builder) harness.Row {
		tsc, counter := m.subject("tsc", build), m.subject("counter", build)
		tsc.Clock, counter.Clock = "tsc", "counter"
		return row(study, s.name, m, claim, tsc, counter)
	}
	rows := []harness.Row{library("clock/short", s.direct), library("clock/general", s.general)}
	if !yardstick.HasTSC() {
		return rows
	}
	for _, c := range yardstick.ClockChoices {
		rows = append(rows, row("clock/"+c.Counter.Name, s.name, m, claim,
			m.subject("tsc", s.on(c.TSC)), m.subject("counter", s.on(c.Counter))))
	}
	return rows
}

// bankRows returns a row for each of the workloads that are built to conflict.
func bankRows(study, claim string, subjects func(bank) []harness.Subject) []harness.Row {
	compare := func(name string, b bank, goroutines ...int) harness.Row {
		return harness.Row{Name: study + "/" + name, Goroutines: goroutines, Note: claim, Subjects: subjects(b)}
	}
	return []harness.Row{
		compare("hot", bank{accounts: 4}, 2, 64),
		compare("mixed", bank{accounts: 1024, longPercent: 1}, 2, 64),
		compare("starved", bank{accounts: 1024, longPercent: 100, background: true}, 1),
	}
}

func escalationRows() []harness.Row {
	const claim = "Armejach et al., in simulated hardware: backoff alone is 40% behind a livelock-free design, an hourglass 20%."
	return bankRows("escalation", claim, func(b bank) []harness.Subject {
		return []harness.Subject{b.onLibrary("escalation"), ablated(b.onLibrary(backoffOnly))}
	})
}

func policyRows() []harness.Row {
	const claim = "All on LSA. Armejach et al., in simulated hardware: backoff is 40% behind a livelock-free design, " +
		"the hourglass 20%, serializing on the killer 15%, and on the address slightly more."
	return bankRows("policy", claim, func(b bank) (subjects []harness.Subject) {
		for _, alg := range yardstick.Policies {
			subjects = append(subjects, b.on(alg))
		}
		return subjects
	})
}

func quiesceRows() []harness.Row {
	const claim = "Dragojević: a barrier after every commit costs STAMP's genome 1% on one thread and 35% on eight."
	compare := func(s structure, m mix) harness.Row {
		return row("quiesce", s.name, m, claim, m.subject("quiesce", quiescing(s.general)), m.subject("none", s.general))
	}
	return []harness.Row{compare(hashMap, tinyAndHot), compare(rbTree, medium)}
}
