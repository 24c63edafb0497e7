package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"
)

// WriteTable writes r for a terminal.
func (r *Report) WriteTable(w io.Writer) error { return r.writeText(w, "", table.Writer.Render) }

// WriteMarkdown writes the same as WriteTable, in Markdown.
func (r *Report) WriteMarkdown(w io.Writer) error {
	return r.writeText(w, "- ", table.Writer.RenderMarkdown)
}

func (r *Report) writeText(w io.Writer, bullet string, render func(table.Writer) string) error {
	var sections []string
	list := func(lines []string) {
		if len(lines) > 0 {
			sections = append(sections, bullet+strings.Join(lines, "\n"+bullet))
		}
	}
	grid := func(t table.Writer, legend ...string) {
		if t.Length() > 0 {
			sections = append(sections, render(t))
			list(legend)
		}
	}
	list(r.heading())
	grid(r.throughputTable(),
		"Mop/s: millions of operations a second, by all goroutines together.",
		"Ratio: how many times as fast as this one the first of its group is. Below 1, the first is slower.",
		"Both are medians of the runs, and the range is the ratio's. A rerun is a transaction that met a conflict and ran again.")
	grid(r.costTable())
	list(r.notes())
	verdicts := r.verdicts()
	grid(targetTable(verdicts),
		"These are what tmds is expected to reach on two idle cores, and what it aims for.",
		"A speed should be at least that multiple of the other's. A cost, which has a unit, should be at most that.",
		score(verdicts))
	_, err := fmt.Fprintln(w, strings.Join(sections, "\n\n"))
	return err
}

func (r *Report) heading() []string {
	m := r.Machine
	lines := []string{
		fmt.Sprintf("CPU: %s, GOMAXPROCS=%d", m.CPU, m.Procs),
		fmt.Sprintf("Go: %s %s/%s", m.Go, m.OS, m.Arch),
		fmt.Sprintf("Clock of tmds: %s (%s)", m.Clock, m.ClockReason),
		"Peers: " + strings.Join(m.Peers, ", "),
		fmt.Sprintf("Command: %s (%d interleaved runs of %v, seed %d)", r.Command, r.Reps, r.Duration, r.Seed),
	}
	if m.Race {
		lines = append(lines, "Built with -race: these figures say nothing about speed")
	}
	if r.Stopped != "" {
		lines = append(lines, "Incomplete: "+r.Stopped)
	}
	return lines
}

// newTable returns a table whose columns, but for those named in left, hold
// figures. A column that stays empty is left out.
func newTable(header table.Row, left ...string) table.Writer {
	t := table.NewWriter()
	t.AppendHeader(header)
	t.SuppressEmptyColumns()
	t.SuppressTrailingSpaces()
	style := t.Style()
	style.Format.Header = text.FormatDefault
	style.Options = table.Options{SeparateHeader: true}
	var columns []table.ColumnConfig
	for _, cell := range header {
		name, align := fmt.Sprint(cell), text.AlignRight
		if slices.Contains(left, name) {
			align = text.AlignLeft
		}
		columns = append(columns, table.ColumnConfig{Name: name, Align: align, AlignHeader: align})
	}
	t.SetColumnConfigs(columns)
	return t
}

func (r *Report) throughputTable() table.Writer {
	t := newTable(table.Row{
		"workload", "goroutines", "implementation", "Mop/s", "ratio", "range",
		"allocs/op", "reruns/op", "B/entry", "p50", "p99", "worst",
	}, "workload", "implementation", "range")
	previous := ""
	for _, res := range r.Results {
		if res.Unit != "" {
			continue
		}
		for i, s := range res.Series {
			var name, g, ratio, spread, aborts, size, p50, p99, worst string
			if res.Row != previous {
				name, previous = res.Row, res.Row
			}
			if i == 0 {
				g = strconv.Itoa(res.Goroutines)
			} else {
				x := res.Series[0].Over(s)
				ratio, spread = figure(x.Median), figure(x.Min)+"-"+figure(x.Max)
			}
			total := s.Total()
			if total.Aborts > 0 {
				aborts = strconv.FormatFloat(total.PerOp(total.Aborts), 'f', 4, 64)
			}
			if s.BytesPerEntry > 0 {
				size = strconv.FormatFloat(s.BytesPerEntry, 'f', 0, 64)
			}
			if l := s.Latency; l != nil {
				p50, p99, worst = span(l.P50), span(l.P99), span(l.Worst)
			}
			t.AppendRow(table.Row{
				name, g, s.Subject, figure(s.Throughput().Median / 1e6), ratio, spread,
				strconv.FormatFloat(total.PerOp(total.Allocs), 'f', 2, 64), aborts, size, p50, p99, worst,
			})
		}
	}
	return t
}

func (r *Report) costTable() table.Writer {
	t := newTable(table.Row{"cost", "implementation", "value", "unit"}, "cost", "implementation", "unit")
	for _, res := range r.Results {
		if res.Unit == "" {
			continue
		}
		name := res.Row
		for _, s := range res.Series {
			t.AppendRow(table.Row{name, s.Subject, figure(s.Cost), res.Unit})
			name = ""
		}
	}
	return t
}

// notes lists each note once, after the rows that carry it.
func (r *Report) notes() []string {
	var notes []string
	rows := map[string][]string{}
	for _, res := range r.Results {
		if res.Note == "" || slices.Contains(rows[res.Note], res.Row) {
			continue
		}
		if rows[res.Note] == nil {
			notes = append(notes, res.Note)
		}
		rows[res.Note] = append(rows[res.Note], res.Row)
	}
	for i, note := range notes {
		notes[i] = strings.Join(rows[note], ", ") + ": " + note
	}
	return notes
}

func targetTable(verdicts []verdict) table.Writer {
	t := newTable(table.Row{"target", "goroutines", "beside", "measured", "expected", "aim"}, "target", "beside")
	for _, v := range verdicts {
		g, over, measured := strconv.Itoa(v.Goroutines), v.Peer, figure(v.value)
		if v.unit != "" {
			g, measured = "", measured+" "+v.unit
		}
		if v.PeerGoroutines != 0 {
			over += fmt.Sprintf(" on %d", v.PeerGoroutines)
		}
		judged := func(bound float64) string {
			if v.mark(bound) == "" {
				return ""
			}
			return fmt.Sprintf("%g %-*s", bound, len(missed), v.mark(bound))
		}
		t.AppendRow(table.Row{v.Row, g, over, measured, judged(v.Floor), judged(v.Goal)})
	}
	return t
}

func score(verdicts []verdict) string {
	expected, aims := map[string]int{}, map[string]int{}
	for _, v := range verdicts {
		expected[v.mark(v.Floor)]++
		aims[v.mark(v.Goal)]++
	}
	return fmt.Sprintf("Met %d of %d expectations and %d of %d aims.",
		expected[met], expected[met]+expected[missed], aims[met], aims[met]+aims[missed])
}

// figure formats x to three significant digits, without an exponent.
func figure(x float64) string {
	if x == 0 {
		return "0"
	}
	decimals := 2 - int(math.Floor(math.Log10(math.Abs(x))))
	return strconv.FormatFloat(x, 'f', max(decimals, 0), 64)
}

// span formats d to about three significant digits.
func span(d time.Duration) string {
	step := time.Duration(1)
	for d/step >= 1000 {
		step *= 10
	}
	return d.Round(step).String()
}
