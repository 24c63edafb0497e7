package stale

import (
	"errors"
	"fmt"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/hashmap"
)

var (
	m          hashmap.Map[string, int]
	queue      deque.Deque[int]
	errMissing = errors.New("missing")
)

type outcome struct {
	found bool
	n     int
}

func field(out *outcome) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if m.In(tx).Contains("k") {
			out.found = true // want `out.found is assigned on some paths only, so it can keep the value of an abandoned run: reset it at the top of the body`
		}
		return nil
	})
}

func cases() (size string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		switch n := m.In(tx).Len(); {
		case n > 10:
			size = "large" // want `size is assigned on some paths`
		case n > 0:
			size = "small"
		}
		return nil
	})
	return size
}

func callback() (last string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		m.In(tx).Range(func(k string, _ int) bool {
			last = k // want `last is assigned on some paths`
			return true
		})
		return nil
	})
	return last
}

func labelled(groups [][]string) (hit string) {
	tmds.Atomically(func(tx tmds.Tx) error {
	search:
		for _, group := range groups {
			for _, k := range group {
				if !m.In(tx).Contains(k) {
					continue
				}
				hit = k // want `hit is assigned on some paths`
				break search
			}
		}
		return nil
	})
	return hit
}

func merged(keys []string) (found bool, most int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		found = found || m.In(tx).Contains("k") // want `found accumulates`
		most = max(most, m.In(tx).Len())        // want `most accumulates`
		keys = keys[1:]                         // want `keys is used up further each time the transaction re-runs: work on a copy made in the body`
		return nil
	})
	return found, most
}

func resetFirst() (found bool, n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		found, n = false, 0
		if v, ok := m.In(tx).Load("k"); ok {
			found, n = true, v
		}
		return nil
	})
	return found, n
}

func everyPath() (size string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if m.In(tx).Len() > 10 {
			size = "large"
		} else {
			size = "small"
		}
		return nil
	})
	return size
}

func othersDoNotCommit() (n int, err error) {
	err = tmds.Atomically(func(tx tmds.Tx) error {
		v, ok := m.In(tx).Load("k")
		switch {
		case !ok:
			return fmt.Errorf("k: %w", errMissing)
		case v == 0:
			tx.Retry()
		case v < 0:
			panic("negative")
		default:
			n = v
		}
		return nil
	})
	return n, err
}

func block(tx tmds.Tx) { tx.Retry() }

func helperRetries() (n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if v, ok := queue.In(tx).PopFront(); ok {
			n = v
		} else {
			block(tx)
		}
		return nil
	})
	return n
}

func sameChoiceEachTime(wanted bool, kinds []any) (n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if wanted {
			n = m.In(tx).Len()
		}
		for _, kind := range kinds {
			switch kind.(type) {
			case int:
				n = m.In(tx).Len()
			}
		}
		return nil
	})
	return n
}

func flagSaysWhetherToLook() (n int, ok bool) {
	tmds.Atomically(func(tx tmds.Tx) error {
		ok = queue.In(tx).Len() > 0
		if ok {
			n = queue.In(tx).TakeFront()
		}
		return nil
	})
	return n, ok
}

func bothBranches() (n int, ok bool) {
	tmds.Atomically(func(tx tmds.Tx) error {
		return tx.OrElse(func(tx tmds.Tx) error {
			n, ok = queue.In(tx).TakeFront(), true
			return nil
		}, func(tmds.Tx) error {
			ok = false
			return nil
		})
	})
	return n, ok
}

func inAHook() (won bool) {
	tmds.Atomically(func(tx tmds.Tx) error {
		if !m.In(tx).Contains("k") {
			tx.OnCommit(func() { won = true })
		}
		return nil
	})
	return won
}

func scratch() {
	var n int
	tmds.Atomically(func(tx tmds.Tx) error {
		if m.In(tx).Contains("k") {
			n, _ = m.In(tx).Load("k")
			m.In(tx).Store("k", n+1)
		}
		return nil
	})
}

func untilThereIsOne() (n int) {
	tmds.Atomically(func(tx tmds.Tx) error {
		for {
			if v := queue.In(tx).TakeFront(); v > 0 {
				n = v
				return nil
			}
		}
	})
	return n
}

func runsOnce() (found, made bool) {
	tmds.Snapshot(func(tx tmds.Tx) error {
		if m.In(tx).Contains("k") {
			found = true
		}
		return nil
	})
	m.LoadOrCompute("k", func() int {
		made = true
		return 1
	})
	return found, made
}

func fixedKeys(keys []string) map[string]int {
	out := map[string]int{}
	tmds.Atomically(func(tx tmds.Tx) error {
		for _, k := range keys {
			out[k], _ = m.In(tx).Load(k)
		}
		return nil
	})
	return out
}

func cache(text map[int]string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		n := m.In(tx).Len()
		if _, ok := text[n]; !ok {
			text[n] = fmt.Sprint(n)
		}
		return nil
	})
}

func ownCopy(keys, buf []string) {
	tmds.Atomically(func(tx tmds.Tx) error {
		buf = buf[0:0]
		for rest := keys; len(rest) > 0; rest = rest[1:] {
			buf = append(buf, rest[0])
		}
		return nil
	})
}
