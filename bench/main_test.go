package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/google/pprof/profile"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
	"github.com/go-tmds/stm/bench/internal/report"
)

// With this variable set, the test binary is the command.
const asCommandEnv = "TMDS_BENCH_TEST_COMMAND"

func TestMain(m *testing.M) {
	harness.Register(harness.Preset{Name: "test", Duration: time.Millisecond, Rows: testRows})
	if os.Getenv(asCommandEnv) != "" {
		main()
	}
	os.Exit(m.Run())
}

func testRows() []harness.Row {
	spin := func(name, clock string, check func() error) harness.Subject {
		return harness.Subject{Name: name, Clock: clock, New: func(uint64) harness.Instance {
			return harness.Instance{Check: check, Loop: func(w *harness.Worker) {
				for w.Next() {
					w.Rand()
				}
			}}
		}}
	}
	row := func(name string, second harness.Subject) harness.Row {
		first := spin("first", "", func() error { return nil })
		return harness.Row{Name: name, Goroutines: []int{2}, Subjects: []harness.Subject{first, second}}
	}
	onCounter := func() error {
		if clock, _ := harness.Clock(); clock != "counter" || !harness.Hosting() {
			return fmt.Errorf("on %s, hosting %v", clock, harness.Hosting())
		}
		return nil
	}
	lost := func() error { return errors.New("an update was lost") }
	copied := spin("copy", "", func() error {
		if !strings.HasPrefix(filepath.Base(os.Args[0]), "copy") {
			return fmt.Errorf("running in %s", os.Args[0])
		}
		return nil
	})
	copied.Variant = &harness.Variant{Name: "copy", Build: copySelf}
	return []harness.Row{
		row("variant/1", copied),
		row("variant/2", copied),
		row("sound/hosted", spin("counter", "counter", onCounter)),
		row("sound/local", spin("second", "", func() error { return nil })),
		row("broken/local", spin("lossy", "", lost)),
		row("broken/hosted", spin("lossy", "counter", lost)),
		row("stuck", harness.Subject{Name: "stuck", New: func(uint64) harness.Instance {
			fmt.Fprintln(os.Stderr, "stuck")
			time.Sleep(time.Hour)
			return harness.Instance{}
		}}),
	}
}

func copySelf(_ context.Context, to string) error {
	fmt.Fprintln(os.Stderr, to)
	self, err := os.Executable()
	if err != nil {
		return err
	}
	data, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	return os.WriteFile(to, data, 0o700)
}

type output struct {
	status         int
	stdout, stderr string
}

func bench(line string, more ...string) output {
	var stdout, stderr strings.Builder
	status := run(append(strings.Fields(line), more...), &stdout, &stderr)
	return output{status, stdout.String(), stderr.String()}
}

func (o output) report(t *testing.T) *report.Report {
	t.Helper()
	r, err := report.Read([]byte(o.stdout))
	require.NoError(t, err, o.stderr)
	return r
}

// command is for what needs a process of its own.
func command(t *testing.T, line string) *exec.Cmd {
	if testing.Short() {
		t.Skip("starts the test binary, which an emulator may not allow")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	cmd.Env = append(os.Environ(), asCommandEnv+"=1", harness.ClockEnv+"=auto")
	return cmd
}

func spawn(t *testing.T, line string) output {
	var stdout, stderr strings.Builder
	cmd := command(t, line)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	require.NotNil(t, cmd.ProcessState, err)
	return output{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func TestBadCommandLine(t *testing.T) {
	for line, want := range map[string]string{
		"-nonsense":                      "-nonsense",
		"fastest":                        `"fastest"`,
		"quick targets":                  "one preset",
		"targets -keys 10":               "-keys",
		"targets -against HEAD":          "only with the preset count",
		"-run (":                         "-run",
		"-run nothing":                   "matches no row",
		"-peers [":                       "-peers",
		"-goroutines 0":                  "-goroutines",
		"-goroutines 1,,2":               "-goroutines",
		"-goroutines 1000000":            "-goroutines",
		"-duration 0":                    "-duration",
		"-duration soon":                 "-duration",
		"-reps 0":                        "-reps",
		"-seed -1":                       "-seed",
		"-clock sundial":                 "auto, tsc, counter",
		"-format xml":                    "markdown",
		"-structures heap":               "skiplist",
		"-keys 0":                        "-keys",
		"-keytype float":                 "int, string",
		"-valuesize 9":                   "8, 256, 1024",
		"-keytype string -valuesize 256": "only with",
		"-keytype struct":                "-structures btree",
		"-valuesize 64":                  "-structures hashmap,btree",
		"-updates 101":                   "-updates",
		"-updates 60 -ranges 60":         "add up to 120",
		"-ranges 5 -structures hashmap":  "ordered map",
		"-ranges 5 -rangelen 0":          "-rangelen",
		"-composed 5 -txsize 0":          "-txsize",
		"-structures composed -txsize 3": "even",
		"-dist normal":                   "-dist",
		"-dist zipf -skew 1":             "-skew",
		"-dist zipf -skew NaN":           "-skew",
		"-skew 2":                        "needs -dist zipf",
		"-txsize 4":                      "needs -composed",
		"-structures deque -updates 5":   "no effect",
		"-structures deque -capacity 0":  "-capacity",
		"-save no/such/dir/out.json":     "-save",
		"-cpuprofile no/such/dir/cpu":    "-cpuprofile",
		"-plot main.go/charts":           "-plot",
		"-load no-such-file.json":        "-load",
		"-load main.go":                  "written by -save",
		"-load out.json -reps 3":         "measures nothing",
	} {
		t.Run(line, func(t *testing.T) {
			out := bench(line)
			assert.Equal(t, exitUsage, out.status)
			assert.Empty(t, out.stdout)
			assert.Regexp(t, `^bench: [^\n]+\n$`, out.stderr)
			assert.Contains(t, out.stderr, want)
		})
	}
}

func TestHelp(t *testing.T) {
	out := bench("-h")
	assert.Zero(t, out.status)
	for _, want := range []string{"targets", "cliffs", "-goroutines", "-valuesize", "-plot"} {
		assert.Contains(t, out.stdout, want)
	}
}

func TestFlagsSelectRows(t *testing.T) {
	for line, want := range map[string]string{
		"targets -run ^hashmap/keys=2.8":                                                    "hashmap/keys=2^8/loads=0 g=[2 64] tmds xsync.Map sync.Map",
		"targets -run neighbour/hashmap/keys=2^8":                                           "neighbour/hashmap/keys=2^8/loads=0 g=[1 2] tmds xsync.Map",
		"-run ^composed/move/keys -peers Mutex targets -goroutines 3,3,1":                   "composed/move/keys=2^16 g=[3 1] tmds map+Mutex",
		"count -run tx/empty":                                                               "count/tx/empty tmds",
		"count -run tx/empty -against HEAD~1":                                               "count/tx/empty tmds tmds@HEAD~1",
		"targets -run slowest -goroutines 3":                                                "cost/slowest-store/hashmap/keys=10^7 tmds",
		"-structures btree -keytype url -goroutines 1":                                      "btree/keys=2^17/urls/loads=90 g=[1] tmds tidwall+RWMutex",
		"-run deque -goroutines 2 -memprofile heap":                                         "deque/capacity=1024 g=[2] tmds",
		"-structures hashmap -composed 100 -goroutines 1":                                   "hashmap/keys=2^17/composed=100/txsize=2 g=[1] tmds map+RWMutex",
		"-ranges 20 -keys 1000 -valuesize 256 -dist zipf -skew 2 -goroutines 1 -run rbtree": "rbtree/keys=10^3/zipf=2/value=256B/loads=70/ranges=20/len=100 g=[1] tmds gods+RWMutex",
	} {
		assert.Equal(t, output{stdout: want + "\n"}, bench(line, "-list"), line)
	}
}

// A target that names no subject or count of its row would never be judged.
func TestPresetsAreWellFormed(t *testing.T) {
	for _, preset := range harness.Presets() {
		var names []string
		for _, row := range preset.Rows() {
			assert.NotContains(t, names, row.Name, preset.Name)
			names = append(names, row.Name)
			assert.Regexp(t, `^\S+$`, row.Name)
			assert.Equal(t, row.Unit == "", len(row.Goroutines) > 0, row.Name)
			var subjects []string
			for _, s := range row.Subjects {
				assert.Regexp(t, `^\S+$`, s.Name, row.Name)
				assert.NotContains(t, subjects, s.Name, row.Name)
				subjects = append(subjects, s.Name)
			}
			for _, target := range row.Targets {
				if row.Unit == "" || target.Peer != "" {
					assert.Contains(t, subjects, target.Peer, row.Name)
				}
				if row.Unit == "" {
					assert.Contains(t, row.Goroutines, target.Goroutines, row.Name)
				}
			}
		}
	}
}

func TestBusyFlag(t *testing.T) {
	o, err := parse(strings.Fields("targets -busy"), io.Discard)
	require.NoError(t, err)
	for _, row := range o.rows {
		assert.True(t, row.Busy, row.Name)
	}
	assert.NotEmpty(t, o.targets)
	for _, target := range o.targets {
		assert.Contains(t, target.Row, "/busy", "a target for an idle machine")
	}
}

func TestOwnWorkload(t *testing.T) {
	out := bench("-keys 300 -updates 30 -composed 10 -goroutines 1,3 -duration 1ms -reps 2 -seed 7 -format json",
		"-structures", strings.Join(allStructures, ","))
	require.Zero(t, out.status, out.stderr)
	assert.Empty(t, out.stderr, "progress is only for a terminal")
	r := out.report(t)
	assert.Equal(t, uint64(7), r.Seed)
	assert.Equal(t, runtime.Version(), r.Machine.Go)
	assert.Len(t, r.Results, 2*len(allStructures))
	for _, res := range r.Results {
		assert.Greater(t, len(res.Series), 1, res.Row)
		for _, s := range res.Series {
			assert.Len(t, s.Samples, 2, res.Row)
			assert.NotNil(t, s.Latency, res.Row)
		}
	}
}

func TestSaveAndLoad(t *testing.T) {
	dir := t.TempDir()
	saved, charts := filepath.Join(dir, "out.json"), filepath.Join(dir, "new", "charts")
	first := bench("test -run sound/local -save", saved)
	require.Zero(t, first.status, first.stderr)
	assert.Equal(t, first, bench("-load", saved, "-plot", charts))
	assert.FileExists(t, filepath.Join(charts, "sound.svg"))
	assert.FileExists(t, filepath.Join(charts, "ratios.svg"))

	records, err := csv.NewReader(strings.NewReader(bench("-format csv -load", saved).stdout)).ReadAll()
	require.NoError(t, err)
	assert.Len(t, records, 3)
	assert.Equal(t, 10, strings.Count(bench("-format benchstat -load", saved).stdout, "\nBenchmarkSound/local/"))
	assert.Contains(t, bench("-format markdown -load", saved).stdout, "| sound/local |")
	assert.Equal(t, exitUsage, bench("-run other -load", saved).status)
}

// Releases wrote these files, and printed these figures from them. Never write them again.
func TestLoadsWhatReleasesSaved(t *testing.T) {
	for file, lines := range map[string][]string{
		"release.json": {
			"(2 interleaved runs of 10ms, seed 1)",
			"xsync.Map 9.58 0.640 0.325-0.954 0.50",
			"contention/keys=1/compute 2 tmds 12.8 0.00 0.0080 91ns 101ns 4.08ms",
			"hashmap: geometric mean, 1 of 6 rows 2 xsync.Map 0.640 0.9 unjudged",
			"cost/empty/deque 96.0 B 512 met 128 met",
			"Met 1 of 2 expectations and 1 of 2 aims.",
		},
		"ee7923d-targets.json": {
			"xsync.Map 9.38 1.38 1.08-1.67 0.50",
			"contention/keys=1/compute 2 tmds 7.99 0.00 0.0000 130ns 251ns 8.13ms",
			"hashmap: geometric mean, 1 of 6 rows 2 xsync.Map 1.38 1.05 unjudged 1.25 unjudged",
			"deque/capacity=64/busy 2 channel 0.836 0.2 met 0.8 met",
			"cost/empty/deque 112 B 512 met 128 met",
			"Met 3 of 3 expectations and 3 of 3 aims.",
		},
		"ee7923d-strangers.json": {
			"strangers/bystander tmds 3.70 ms Mutex-each 4.55 ms",
			"strangers/bystander: the worst latency of a contended 1 ms Compute",
			"strangers/bystander Mutex-each 0.813 x 5 met 2 met",
			"strangers/private-stores/counter 2 tmds on 1 1.47 1.7 MISSED 1.95 MISSED",
			"Met 2 of 3 expectations and 1 of 3 aims.",
		},
	} {
		path := filepath.Join("testdata", file)
		out := bench("-load", path)
		require.Zero(t, out.status, out.stderr)
		for _, want := range lines {
			assert.Contains(t, strings.Join(strings.Fields(out.stdout), " "), want, file)
		}

		saved, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.JSONEq(t, string(saved), bench("-format json -load", path).stdout, "%s: a field was lost", file)
	}
}

func TestProfiles(t *testing.T) {
	cpu, heap := filepath.Join(t.TempDir(), "cpu"), filepath.Join(t.TempDir(), "heap")
	out := bench("test -run sound/local -reps 2", "-cpuprofile", cpu, "-memprofile", heap)
	require.Zero(t, out.status, out.stderr)
	for path, want := range map[string]string{cpu: "cpu", heap: "space"} {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		p, err := profile.Parse(bytes.NewReader(data))
		require.NoError(t, err)
		assert.Equal(t, want, p.PeriodType.Type)
	}
}

func TestFailedCheckFailsTheCommand(t *testing.T) {
	out := bench("test -run local -format json")
	assert.Equal(t, exitFailed, out.status)
	assert.Equal(t, "bench: broken/local: lossy at 2 goroutines: check failed: an update was lost\n", out.stderr)
	r := out.report(t)
	assert.Len(t, r.Results, 1, "the sound row is kept")
	assert.Contains(t, r.Stopped, "check failed")
}

func TestSubjectOnAnotherClock(t *testing.T) {
	out := spawn(t, "test -run sound/hosted -latency -format json")
	require.Zero(t, out.status, out.stderr)
	hosted := out.report(t).Results[0].Series[1]
	assert.Len(t, hosted.Samples, 5)
	assert.NotNil(t, hosted.Latency)

	out = spawn(t, "test -run broken/hosted")
	assert.Equal(t, exitFailed, out.status)
	assert.Contains(t, out.stderr, "an update was lost")
}

func TestSubjectInAnotherBuild(t *testing.T) {
	out := spawn(t, "test -run variant -format json")
	require.Zero(t, out.status, out.stderr)
	assert.Len(t, out.report(t).Results, 2)
	built := strings.Split(strings.TrimSpace(out.stderr), "\n")
	require.Len(t, built, 1, "two rows share one build")
	assert.NoFileExists(t, built[0])
}

func TestAblationOutsideTheCheckout(t *testing.T) {
	t.Chdir(t.TempDir())
	out := bench("ablation")
	assert.Equal(t, exitFailed, out.status)
	assert.Empty(t, out.stdout, "it fails before it measures")
	assert.Regexp(t, "whole-path: .*edited copy of the library.*outside the tmds checkout", out.stderr)
}

func TestClockFlag(t *testing.T) {
	out := spawn(t, "test -run sound/local -clock counter -format json")
	require.Zero(t, out.status, out.stderr)
	m := out.report(t).Machine
	assert.Equal(t, "counter", m.Clock)
	assert.Contains(t, m.ClockReason, harness.ClockEnv)
}

func TestInterruptPrintsWhatWasMeasured(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("one process cannot send another an interrupt")
	}
	var stdout strings.Builder
	cmd := command(t, "test -run sound/local|stuck")
	cmd.Stdout = &stdout
	pipe, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	stderr := bufio.NewReader(pipe)
	line, err := stderr.ReadString('\n')
	require.NoError(t, err)
	require.Equal(t, "stuck\n", line)

	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	rest, err := io.ReadAll(stderr)
	require.NoError(t, err)
	require.Error(t, cmd.Wait())
	assert.Equal(t, exitInterrupted, cmd.ProcessState.ExitCode())
	assert.Equal(t, "bench: interrupted\n", string(rest))
	assert.Contains(t, stdout.String(), "Incomplete: interrupted")
	assert.Contains(t, stdout.String(), "sound/local")
}
