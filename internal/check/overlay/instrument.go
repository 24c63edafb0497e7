package overlay

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
)

// hooks has a file for each package whose private state the scenarios reset, tune or check.
const hooks = "internal/check/overlay/_hooks"

// packages are those that a transaction runs in.
var packages = []string{
	"internal/protocol/clock", "internal/protocol/core", "internal/container/linked", "internal/container/mapop", "engine", "specstm",
	"tmds", "tmds/hashmap", "tmds/btree", "tmds/skiplist", "tmds/rbtree", "tmds/deque",
}

// A rule rewrites every match of a pattern. No rule adds a line, so that positions in
// a trace are those of the checkout.
type rule struct {
	file    string // a pattern for path.Match, or "" for all
	pattern *regexp.Regexp
	to      string
}

func rewrite(file, pattern, to string) rule { return rule{file, regexp.MustCompile(pattern), to} }

// prepend puts code at the start of the function called name.
func prepend(file, name, code string) rule {
	return rewrite(file, `(?m)^func `+regexp.QuoteMeta(name)+`[\[(].*? \{( |$)`, "$0 "+code+";")
}

const core = "internal/protocol/core/*"

var rules = []rule{
	// An atomic or a lock that package sched does not offer fails to compile.
	rewrite("", `\b(?:atomic|sync)\.([A-Z])`, "sched.$1"),
	rewrite("", `\brand\.([A-Z])`, "sched.Rand$1"),
	rewrite("", `\b(?:time\.(Now|Since)|context\.(WithTimeout))\(`, "sched.$1$2("),
	rewrite(core, `runtime\.GOMAXPROCS\(0\)`, "1"),
	prepend(core, "await", "return sched.Await(ctx, ch, limit)"),
	prepend(core, "spin", "return"),
	prepend(core, "(c *cell) address", "return sched.Address(c)"),
	prepend(core, "currentGoroutine", "return goroutine{id: sched.ID() + 1}"),
	prepend(core, "stackHint", "return sched.ID() / 2"), // the second and third threads share a stripe

	// Plain accesses to payloads, and sends on channels, are steps too.
	prepend(core, "Peek", "return sched.Peek(p)"),
	prepend(core, "peekInto", "*dst = sched.Peek(src); return"),
	prepend("engine/*", "Peek", "return sched.Peek(p)"),
	rewrite(core, `(?m)^(\t+)([\w.]*\b(?:apply|addLocked|ring|close)\(.*\))$`, "${1}sched.Yield(); $2"),

	// These are not: only its owner writes seq, and no scenario changes clocks midway.
	rewrite("internal/protocol/core/tx.go", `\.seq\.Load\(\)`, ".seq.Unseen()"),
	rewrite("internal/protocol/core/attempt.go", `\.seq\.Load\(\)`, ".seq.Unseen()"),
	rewrite("internal/protocol/clock/*", `\.era\.Load\(\)`, ".era.Unseen()"),

	// Bring the fallbacks within reach of a few preemptions.
	rewrite(core, `\b(lockPolls|optimisticReads|directSearches) = \d+`, "$1 = 1"),
	prepend(core, "(c *contention) escalate", "c.score = max(c.score, headStart)"),

	// Every other function of several lines, and every statistic, is a landmark.
	rewrite("", `(?m)^func (?:\([^)]*\) )?(\w+)[\[(].* \{$`, `$0 sched.Pass("$1");`),
	rewrite(core, `stats\.(\w+)\.Add\(1\)`, `sched.Pass("$1")`),
}

// imports keeps in use those that the rules may take the last use of.
var imports = map[string]string{
	`"sync"`:         "var _ sync.Mutex",
	`"sync/atomic"`:  "var _ atomic.Bool",
	`"math/rand/v2"`: "var _ rand.Source",
	`"runtime"`:      "var _ runtime.Frame",
	`"time"`:         "var _ time.Time",
}

var packageClause = regexp.MustCompile(`(?m)^package \w+$`)

// Instrument puts the library under the control of package sched.
func (o *Overlay) Instrument() error {
	used := make([]bool, len(rules))
	for _, pkg := range packages {
		files, err := fs.Glob(os.DirFS(o.root), pkg+"/*.go")
		if err != nil {
			return err
		}
		for _, file := range files {
			if !strings.HasSuffix(file, "_test.go") {
				if err := o.instrument(file, used); err != nil {
					return err
				}
			}
		}
		// A container's own check of its invariants joins the package.
		for from, to := range map[string]string{
			hooks + "/" + path.Base(pkg) + ".go": "/explore_hooks.go",
			pkg + "/check_test.go":               "/explore_check.go",
		} {
			if text, err := o.Read(from); err == nil {
				o.files[pkg+to] = text
			} else if !os.IsNotExist(err) {
				return err
			}
		}
	}
	for i, r := range rules {
		if !used[i] {
			return fmt.Errorf("nothing matches %s any more; update the rule in internal/check/overlay/instrument.go", r.pattern)
		}
	}
	return nil
}

func (o *Overlay) instrument(file string, used []bool) error {
	text, err := o.Read(file)
	if err != nil {
		return err
	}
	for i, r := range rules {
		if matched, _ := path.Match(r.file, file); (matched || r.file == "") && r.pattern.MatchString(text) {
			text, used[i] = r.pattern.ReplaceAllString(text, r.to), true
		}
	}
	text = packageClause.ReplaceAllString(text, `$0; import "github.com/go-tmds/stm/internal/check/sched"`)
	text += "\nvar _ = sched.Yield\n"
	for _, name := range slices.Sorted(maps.Keys(imports)) { // in order, for the build cache
		if strings.Contains(text, name+"\n") {
			text += imports[name] + "\n"
		}
	}
	o.files[file] = text
	return nil
}
