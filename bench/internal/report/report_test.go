package report

import (
	"bytes"
	"encoding/csv"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// result has ours and a peer at these millions of operations a second.
func result(row string, goroutines int, ours, peer int64) harness.Result {
	series := func(name string, mops int64) harness.Series {
		return harness.Series{Subject: name, Samples: []harness.Sample{{Ops: mops * 1e6, Elapsed: time.Second, Allocs: 2e6}}}
	}
	return harness.Result{Row: row, Goroutines: goroutines, Series: []harness.Series{series("ours", ours), series("peer", peer)}}
}

func example() *Report {
	each := harness.Target{Peer: "peer", Goroutines: 2, Floor: 0.7, Goal: 8}
	mean := harness.Target{Peer: "peer", Goroutines: 2, Floor: 1.5, Mean: "map"}
	r := &Report{
		Machine: Machine{CPU: "Some CPU", Procs: 4, Go: "go1.25.0", Clock: "tsc", Peers: []string{"some/peer v1.2.3"}},
		Results: []harness.Result{
			result("map/a", 2, 16, 2), result("map/a", 9, 4, 1), result("map/b", 2, 1, 2),
			{Row: "cost/size", Unit: "B", Series: []harness.Series{{Subject: "ours", Cost: 40}}},
			{Row: "cost/allocs", Unit: "allocs", Series: []harness.Series{{Subject: "ours", Cost: 1}}},
		},
		Targets: []RowTarget{
			{"map/a", each}, {"map/a", mean}, {"map/b", each}, {"map/b", mean},
			{"map/a", harness.Target{Peer: "ours", Goroutines: 9, PeerGoroutines: 2, Floor: 0.5}},
			{"cost/size", harness.Target{Floor: 55, Goal: 36}},
			{"cost/allocs", harness.Target{}},
			{"not/run", each},
		},
	}
	r.Results[0].Series[0].Latency = &harness.Latency{P50: 40, P99: 1234, Worst: 56_789_012}
	return r
}

// render returns the lines of r in a format, with runs of spaces closed up.
func render(t *testing.T, r *Report, format string) (lines []string) {
	var b strings.Builder
	require.NoError(t, Formats[format](r, &b))
	for line := range strings.Lines(b.String()) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return lines
}

func TestTable(t *testing.T) {
	assert.Subset(t, render(t, example(), "table"), []string{
		"CPU: Some CPU, GOMAXPROCS=4",
		"Peers: some/peer v1.2.3",
		"map/a 2 ours 16.0 0.12 40ns 1.23µs 56.8ms",
		"peer 2.00 8.00 8.00-8.00 1.00",
		"cost/size ours 40.0 B",
	})
}

func TestTargetsAreJudged(t *testing.T) {
	assert.Subset(t, render(t, example(), "table"), []string{
		"map/a 2 peer 8.00 0.7 met 8 met",
		"map/b 2 peer 0.500 0.7 MISSED 8 MISSED",
		"map: geometric mean, 2 of 2 rows 2 peer 2.00 1.5 met",
		"map/a 9 ours on 2 0.250 0.5 MISSED",
		"cost/size 40.0 B 55 met 36 MISSED",
		"cost/allocs 1.00 allocs 0 MISSED 0 MISSED",
		"Met 3 of 6 expectations and 1 of 4 aims.",
	})
}

func TestCostIsJudgedOverItsPeer(t *testing.T) {
	r := &Report{
		Results: []harness.Result{{Row: "wait", Unit: "ms", Series: []harness.Series{{Subject: "ours", Cost: 12}, {Subject: "peer", Cost: 4}}}},
		Targets: []RowTarget{{"wait", harness.Target{Peer: "peer", Floor: 5, Goal: 2}}, {"wait", harness.Target{Peer: "left-out"}}},
	}
	assert.Subset(t, render(t, r, "table"), []string{"wait peer 3.00 x 5 met 2 MISSED", "Met 1 of 1 expectations and 0 of 1 aims."})
}

func TestMeanOfCostsIsHeldDown(t *testing.T) {
	cost := func(row string, ours float64) harness.Result {
		return harness.Result{Row: row, Unit: "ms", Series: []harness.Series{{Subject: "ours", Cost: ours}, {Subject: "peer", Cost: 1}}}
	}
	mean := harness.Target{Peer: "peer", Floor: 3, Goal: 1, Mean: "wait"}
	r := &Report{Results: []harness.Result{cost("a", 1), cost("b", 4)}, Targets: []RowTarget{{"a", mean}, {"b", mean}}}
	assert.Contains(t, render(t, r, "table"), "wait: geometric mean, 2 of 2 rows peer 2.00 x 3 met 1 MISSED")
}

func TestPartOfAMeanIsNotJudged(t *testing.T) {
	r := example()
	r.Results = r.Results[:1]
	assert.Subset(t, render(t, r, "table"), []string{
		"map: geometric mean, 1 of 2 rows 2 peer 8.00 1.5 unjudged",
		"Met 1 of 1 expectations and 1 of 1 aims.",
	})
}

func TestMarkdown(t *testing.T) {
	assert.Subset(t, render(t, example(), "markdown"), []string{
		"- CPU: Some CPU, GOMAXPROCS=4",
		"| map/b | 2 | peer | 0.500 | 0.7 MISSED | 8 MISSED |",
	})
}

func TestCSV(t *testing.T) {
	lines := render(t, example(), "csv")
	_, err := csv.NewReader(strings.NewReader(strings.Join(lines, "\n"))).ReadAll()
	require.NoError(t, err)
	assert.Subset(t, lines, []string{
		"map/a,2,ours,16000000,16000000,16000000,,,,0.125,0,0,,40,1234,56789012,,",
		"map/a,2,peer,2000000,2000000,2000000,8,8,8,1,0,0,,,,,,",
		"cost/size,,ours,,,,,,,,,,,,,,40,B",
	})
}

func TestBenchstat(t *testing.T) {
	assert.Subset(t, render(t, example(), "benchstat"), []string{
		"cpu: Some CPU",
		"BenchmarkMap/a/g=2/subject=peer-4 2000000 500.000 ns/op 0.00 B/op 1.000 allocs/op 0.00000 aborts/op",
		"BenchmarkCost/size/subject=ours-4 1 40 B",
	})
}

func TestJSONRoundTrip(t *testing.T) {
	var b bytes.Buffer
	require.NoError(t, example().WriteJSON(&b))
	r, err := Read(b.Bytes())
	require.NoError(t, err)
	assert.Equal(t, example(), r)
}

func TestReadRefusesWhatItCannotReport(t *testing.T) {
	for _, text := range []string{
		``, `{}`,
		`{"results": [{"row": "a"}]}`,
		`{"results": [{"row": "a", "series": [{"subject": "b"}]}]}`,
		`{"results": [{"row": "a", "series": [{"samples": [{"ops": 1}]}]}]}`,
	} {
		_, err := Read([]byte(text))
		assert.Error(t, err, text)
	}
}

func TestPlot(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, example().Plot(dir))
	for name, want := range map[string][]string{
		"map.svg":    {"map, a", "g=9", "16.0 ours", "2.00 peer"},
		"ratios.svg": {"map, b", "g=2", "8.00× peer", "0.500× peer"},
	} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		var svg struct {
			Text []string `xml:"g>text"`
		}
		require.NoError(t, xml.Unmarshal(data, &svg))
		assert.Subset(t, svg.Text, want)
	}
	assert.NoFileExists(t, filepath.Join(dir, "cost.svg"))
}
