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

// roots hold the packages that a transaction runs in.
var roots = []string{"internal/protocol", "internal/container", "engine", "specstm", "tmds"}

// A rule rewrites every match of a pattern. No rule adds a line, so that positions in
// a trace are those of the checkout.
type rule struct {
	prefix   string // of the files that it is for
	pattern  *regexp.Regexp
	to       string
	optional bool // it stands ready for code that may not exist
}

func rewrite(prefix, pattern, to string) rule {
	return rule{prefix: prefix, pattern: regexp.MustCompile(pattern), to: to}
}

// prepend puts code at the start of the function called name.
func prepend(prefix, name, code string) rule {
	return rewrite(prefix, `(?m)^func `+regexp.QuoteMeta(name)+`[\[(].*? \{( |$)`, "$0 "+code+";")
}

// constant gives the constant called name another value.
func constant(prefix, name, value string) rule {
	return rewrite(prefix, `(?m)^((?:const |\t)`+name+` += )[^/\n]+`, "${1}"+value+" ")
}

func optional(r rule) rule {
	r.optional = true
	return r
}

const (
	all   = ""
	clock = "internal/protocol/clock/"
	core  = "internal/protocol/core/"
	park  = "internal/protocol/park/"
	raw   = "internal/protocol/raw/"

	hush = "defer sched.Hush()()"

	// norace matches up to the body of a function that the race detector is told to ignore.
	norace = `(?m)^//go:norace\n(?://go:.*\n)*func (?s:.*?) \{( |$)`
)

var rules = []rule{
	// Every function of several lines, and every statistic, is a landmark.
	rewrite(all, `(?m)^func (?:\([^)]*\) )?(\w+)[\[(].* \{$`, `$0 sched.Pass("$1");`),
	rewrite(core, `stats\.(\w+)\.Add\(1\)`, `sched.Pass("$1"); $0`),

	// An atomic or a lock that package sched does not offer fails to compile.
	rewrite(all, `\b(?:atomic|sync)\.([A-Z])`, "sched.$1"),
	rewrite(all, `\brand\.([A-Z])`, "sched.Rand$1"),
	rewrite(all, `\b(?:time\.(Now|Since|Until)|context\.(WithTimeout)|runtime\.(AddCleanup))\(`, "sched.$1$2$3("),
	rewrite(all, `runtime\.GOMAXPROCS\(0\)`, "1"),
	optional(rewrite(all, `([^.\w])close\(([\w.]+)\)`, "${1}sched.Close($2)")),
	rewrite(park, `w\.bell <- `, "sched.Yield(); $0"),
	rewrite(all, `(?m)^\t+select \{$`, "sched.Yield(); $0"),
	prepend(park, "Receive", "return sched.Await(ctx, ch, limit)"),
	prepend(park, "Spin", "return"),
	prepend(core, "cede", "return false"),
	prepend(park, "(t *Turn) linger", "return false"),
	prepend(park, "Goroutine", "return sched.ID() + 1"),
	prepend(park, "bubble", "return 0"),
	prepend(core, "(c *Cell) address", "return sched.Address(c)"),
	prepend("internal/protocol/prefetch/", "Touch", "return"),
	prepend(core, "storeRelease", "p.Store(x); return"),
	prepend(core, "stackHint", "return sched.ID() / 2"), // the second and third threads share a stripe
	rewrite(core, `for topic := range ws\.byTopic`, "for _, topic := range sched.Keys(ws.byTopic)"),

	// Plain accesses to payloads are steps too. The one after an unlock parts it from a late write.
	prepend(core, "Peek", "return sched.Peek(p)"),
	prepend(core, "PeekTo", "*dst = sched.Peek(src); return"),
	prepend("engine/", "Peek", "return sched.Peek(p)"),
	prepend(raw, "(r *Type) Peek", "r.peekInSteps(dst, src); return"),
	rewrite(raw, `(?m)^func \(r \*Type\) (Copy|Move|Clear|IsZero)\(.*? \{ `, "$0 sched.Yield();"),
	optional(rewrite("tmds/", norace, "$0 sched.Yield();")),
	optional(rewrite("internal/container/", norace, "$0 sched.Yield();")),
	prepend(core, "(c *Cell) Publish", "defer sched.Yield()"),
	prepend(core, "(x *commit) publish", "defer sched.Yield()"),

	// To sched.Record, a cell's word stands for its payload.
	prepend(core, "(c *Cell) Payload", "c.word.Unseen()"),
	prepend(core, "(w Witness) Payload", "w.cell.word.Unseen()"),

	// These are no steps: a cache, statistics, a word that only its owner writes, and the
	// choice of clock, which no scenario changes midway.
	prepend(core, "LayoutOf", hush),
	prepend(core, "NewLayout", hush),
	prepend(core, "(t *tally) Add", hush),
	rewrite(core+"activity.go", `(Store\(|w := )a\.word\.Load\(\)`, "${1}a.word.Unseen()"),
	rewrite(clock, `\.era\.Load\(\)`, ".era.Unseen()"),

	// Bring the fallbacks within reach of a few preemptions, and make cells meet in tables.
	constant(park, "Polls", "1"),
	constant(core, "optimisticReads", "1"),
	constant(core, "directSearches", "1"),
	constant(core, "lockedReads", "0"),
	constant(core, "recentReads", "1"),
	rewrite(core, `== emptyHandedWaits`, "== lockWaits"),
	constant(core, "lotBits", "1"),
	constant(core, "pageBits", "1"),
	prepend(core, "(c *contention) tally", "c.score = max(c.score, headStart)"),
	prepend(core, "(d *desc) extend", "if shortcutsOff { d.shortcuts = 0 }"),
	prepend(core, "(d *desc) enter", "if insistsAtOnce { d.entering.work = 2 * enteringWork }"),
	prepend(core, "(d *desc) prepareRerun", "d.checkLoss()"),
}

// imports keeps in use those that the rules may take the last use of.
var imports = map[string]string{
	`"sync"`:         "var _ sync.Mutex",
	`"sync/atomic"`:  "var _ atomic.Bool",
	`"math/rand/v2"`: "var _ rand.Source",
	`"runtime"`:      "var _ runtime.Frame",
	`"context"`:      "var _ context.Context",
	`"time"`:         "var _ time.Time",
}

var packageClause = regexp.MustCompile(`(?m)^package \w+$`)

// Instrument puts the library under the control of package sched.
func (o *Overlay) Instrument() error {
	used := make([]bool, len(rules))
	for _, root := range roots {
		err := fs.WalkDir(os.DirFS(o.root), root, func(file string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case entry.Name() == "testdata":
				return fs.SkipDir
			case entry.IsDir():
				return o.addHooks(file)
			case strings.HasSuffix(file, ".go") && !strings.HasSuffix(file, "_test.go"):
				return o.instrument(file, used)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	for i, r := range rules {
		if !used[i] && !r.optional {
			return fmt.Errorf("nothing matches %s any more; update the rule in internal/check/overlay/instrument.go", r.pattern)
		}
	}
	return nil
}

// addHooks adds pkg's hooks to it, if it has any, and with them its own check of its invariants.
func (o *Overlay) addHooks(pkg string) error {
	for _, f := range []struct{ from, to string }{
		{hooks + "/" + path.Base(pkg) + ".go", "/explore_hooks.go"},
		{pkg + "/check_test.go", "/explore_check.go"},
	} {
		text, err := o.Read(f.from)
		if os.IsNotExist(err) {
			break
		} else if err != nil {
			return err
		}
		o.files[pkg+f.to] = text
	}
	return nil
}

func (o *Overlay) instrument(file string, used []bool) error {
	text, err := o.Read(file)
	if err != nil {
		return err
	}
	for i, r := range rules {
		if strings.HasPrefix(file, r.prefix) && r.pattern.MatchString(text) {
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
