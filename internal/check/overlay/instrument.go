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
	all        = ""
	cell       = "internal/protocol/cell/"
	clock      = "internal/protocol/clock/"
	contention = "internal/protocol/contention/"
	diag       = "internal/protocol/diag/"
	mem        = "internal/protocol/mem/"
	node       = "internal/protocol/node/"
	park       = "internal/protocol/park/"
	short      = "internal/protocol/short/"
	snapshot   = "internal/protocol/snapshot/"
	txn        = "internal/protocol/txn/"

	hush = "defer sched.Hush()()"

	// norace matches up to the body of a function that the race detector is told to ignore.
	norace = `(?m)^//go:norace\n(?://go:.*\n)*func (?s:.*?) \{( |$)`
)

var rules = []rule{
	// Every function of several lines, and every statistic, is a landmark.
	rewrite(all, `(?m)^func (?:\([^)]*\) )?(\w+)[\[(].* \{$`, `$0 sched.Pass("$1");`),
	rewrite(all, `diag\.Stats\.(\w+)\.Inc\(\)`, `sched.Pass("$1"); $0`),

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
	prepend(park, "(l *Lease) spinIfBrief", "return false"),
	prepend(park, "Goroutine", "return sched.ID() + 1"),
	prepend(park, "InBubble", "return false"),
	prepend(cell, "Address", "return sched.Address(c)"),
	prepend(mem, "Touch", "return"),
	prepend(mem, "StoreRelease", "p.Store(x); return"),
	prepend(mem, "StackHint", "return sched.ID() / 2"), // the second and third threads share a stripe
	rewrite(cell, `for key := range lists\.byKey`, "for _, key := range sched.Keys(lists.byKey)"),

	// Plain accesses to payloads are steps too. The one after an unlock parts it from a late write.
	prepend(mem, "Peek", "return sched.Peek(p)"),
	prepend(mem, "PeekTo", "*dst = sched.Peek(src); return"),
	prepend("engine/", "Peek", "return sched.Peek(p)"),
	prepend(mem, "(r *Type) Peek", "r.peekInSteps(dst, src); return"),
	rewrite(mem, `(?m)^func \(r \*Type\) (Copy|Move|Clear|IsZero)\(.*? \{ `, "$0 sched.Yield();"),
	optional(rewrite("tmds/", norace, "$0 sched.Yield();")),
	optional(rewrite("internal/container/", norace, "$0 sched.Yield();")),
	prepend(cell, "Publish", "defer sched.Yield()"),
	prepend(cell, "PublishAll", "defer sched.Yield()"),
	rewrite(short+"few.go", `x\.Layout\.Apply\(`, "sched.Yield(); $0"),

	// To sched.Record, a cell's word stands for its payload.
	prepend(cell, "(c *Cell) Payload", "c.word.Unseen()"),
	prepend(cell, "(w Witness) Payload", "w.cell.word.Unseen()"),

	// These are no steps: a cache, statistics, a word that only its owner writes, and the
	// choices of clock and profiler, which no scenario changes midway.
	prepend(cell, "LayoutOf", hush),
	prepend(cell, "NewLayout", hush),
	prepend(diag, "(t *Tally) Inc", hush),
	rewrite(txn+"activity.go", `(Store\(|w := )a\.word\.Load\(\)`, "${1}a.word.Unseen()"),
	rewrite(clock, `(state\.(?:source|fake))\.Load\(\)`, "$1.Unseen()"),
	rewrite(diag, `Profiling\.Load\(\)`, "Profiling.Unseen()"),

	// Bring the fallbacks within reach of a few preemptions, and make cells meet in tables.
	constant(park, "Polls", "1"),
	constant(short, "optimisticReads", "1"),
	constant(short, "lockedReads", "0"),
	constant(node, "directTries", "1"),
	constant(txn, "recentReads", "1"),
	constant("tmds/hashmap/", "largeDepth", "0"),
	rewrite(cell, `== emptyHandedWaits`, "== lockWaits"),
	rewrite(clock, `\+ term\b`, "+ shortTerm"),
	constant(cell, "lotBits", "1"),
	constant(clock, "holderBits", "1"),
	constant(contention, "pageBits", "1"),
	constant(contention, "lineTableBits", "1"),
	constant(snapshot, "shardBits", "1"),
	prepend(contention, "(m *Manager) addLoss", "m.score = max(m.score, headStart)"),
	prepend(txn, "(d *desc) extend", "if len(d.reads) >= longReads { d.revalidations = 0 }"),
	prepend(txn, "(d *desc) prepareRerun", "d.checkLoss()"),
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

// addHooks adds pkg's hooks to it, if it has any, and with a container's its own check of its invariants.
func (o *Overlay) addHooks(pkg string) error {
	text, err := o.Read(hooks + "/" + path.Base(pkg) + ".go")
	if os.IsNotExist(err) {
		return nil
	}
	o.files[pkg+"/explore_hooks.go"] = text
	if err == nil && strings.HasPrefix(pkg, "tmds/") {
		o.files[pkg+"/explore_check.go"], err = o.Read(pkg + "/check_test.go")
	}
	return err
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
