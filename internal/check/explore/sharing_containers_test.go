//go:build explore && !bare

package main

import (
	"fmt"
	"strings"

	"github.com/go-tmds/stm/internal/container/tuning"
)

func init() {
	const keys = 200
	// update uses a key that is there, and churn one that is not.
	update := func(key int) string {
		return strings.ReplaceAll("get K; put K; inc K; tx: get K; tx: put K; tx: get K, inc K;", "K", fmt.Sprint(key))
	}
	churn := func(key int) string {
		return strings.ReplaceAll("get K; put K; del K; tx: put K; tx: del K;", "K", fmt.Sprint(key))
	}
	for _, m := range maps {
		add := func(s sharing) {
			s.kind, s.setup, s.tune = m.kind, fill(keys), towers(0)
			sharings = append(sharings, s)
		}
		add(sharing{name: m.name + "/apart", apart: true, scripts: both(update(100) + churn(101) + "len; tx: len; entries: inc 100, put 101; entries: del 101, get 100")})
		add(sharing{name: m.name + "/updates", scripts: [2]string{update(100), update(300)}})
		add(sharing{name: m.name + "/entries", scripts: [2]string{"entries: inc 100, inc 102", "entries: inc 300, inc 302"}})
		add(sharing{name: m.name + "/churn", scripts: [2]string{churn(101), churn(301)}})
		add(sharing{name: "except/" + m.name + "-len", scripts: [2]string{churn(101), "len"}, except: `\(\*Counter\)`})
	}
	// A tall tower is linked in from far away, at cells that searches for other keys pass.
	sharings = append(sharings, sharing{
		name: "skiplist/tall-apart", kind: skipList, setup: fill(keys), apart: true, scripts: both("put 101; del 101"),
	}, sharing{
		name: "except/skiplist-towers", kind: skipList, setup: fill(keys), scripts: [2]string{churn(101), churn(301)},
		tune: towers(7 << 29), except: `.`,
	})

	const (
		atBack  = "push; popback; tx: push; tx: popback;"
		atFront = "pushfront; front; pop; tx: pushfront; tx: take;"
	)
	long := strings.Repeat("push;", 22)
	sharings = append(sharings,
		sharing{name: "deque/apart", kind: dequeOf(0), setup: long, apart: true, scripts: both(atBack + atFront + "push; pop; len")},
		sharing{name: "deque/ends", kind: dequeOf(0), setup: long, scripts: [2]string{atBack, atFront}},
		sharing{name: "deque/bounded-ends", kind: dequeOf(1000), setup: long, scripts: [2]string{atBack, atFront}},
	)
}

// towers sets the chance, out of 1<<32, that a skip list's new tower rises by another level.
func towers(chance uint32) func() (undo func()) {
	return func() func() {
		odds := tuning.Promotion
		tuning.Promotion = tuning.Odds{Short: chance, Long: chance}
		return func() { tuning.Promotion = odds }
	}
}
