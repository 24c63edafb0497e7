package report

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
)

var csvColumns = []string{
	"workload", "goroutines", "subject",
	"ops_per_s", "ops_per_s_min", "ops_per_s_max", "ratio", "ratio_min", "ratio_max",
	"allocs_per_op", "alloc_bytes_per_op", "aborts_per_op", "bytes_per_entry",
	"p50_ns", "p99_ns", "worst_ns", "cost", "unit",
}

// WriteCSV writes a record for each subject of each result. What was not
// measured is left empty.
func (r *Report) WriteCSV(w io.Writer) error {
	records := [][]string{csvColumns}
	for _, res := range r.Results {
		for i, s := range res.Series {
			values := map[string]float64{}
			if res.Unit != "" {
				values["cost"] = s.Cost
			} else {
				x, total := s.Throughput(), s.Total()
				values["goroutines"] = float64(res.Goroutines)
				values["ops_per_s"], values["ops_per_s_min"], values["ops_per_s_max"] = x.Median, x.Min, x.Max
				values["allocs_per_op"] = total.PerOp(total.Allocs)
				values["alloc_bytes_per_op"] = total.PerOp(total.Bytes)
				values["aborts_per_op"] = total.PerOp(total.Aborts)
				if i > 0 {
					x = res.Series[0].Over(s)
					values["ratio"], values["ratio_min"], values["ratio_max"] = x.Median, x.Min, x.Max
				}
			}
			if s.BytesPerEntry > 0 {
				values["bytes_per_entry"] = s.BytesPerEntry
			}
			if l := s.Latency; l != nil {
				values["p50_ns"], values["p99_ns"], values["worst_ns"] = float64(l.P50), float64(l.P99), float64(l.Worst)
			}
			words := map[string]string{"workload": res.Row, "subject": s.Subject, "unit": res.Unit}
			record := make([]string, len(csvColumns))
			for c, name := range csvColumns {
				record[c] = words[name]
				if v, ok := values[name]; ok {
					record[c] = strconv.FormatFloat(v, 'f', -1, 64)
				}
			}
			records = append(records, record)
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

// WriteBenchstat writes a line for each sample in the format of go test
// -bench. "benchstat -col /subject" then sets the subjects side by side.
func (r *Report) WriteBenchstat(w io.Writer) error {
	b, m := bufio.NewWriter(w), r.Machine
	fmt.Fprintf(b, "goos: %s\ngoarch: %s\ncpu: %s\nclock: %s\n", m.OS, m.Arch, m.CPU, m.Clock)
	for _, res := range r.Results {
		// The format takes a name only if it does not start in lower case.
		name := "Benchmark" + strings.ToUpper(res.Row[:1]) + res.Row[1:]
		for _, s := range res.Series {
			if res.Unit != "" {
				fmt.Fprintf(b, "%s/subject=%s-%d 1 %g %s\n", name, s.Subject, m.Procs, s.Cost, res.Unit)
			}
			for _, x := range s.Samples {
				fmt.Fprintf(b, "%s/g=%d/subject=%s-%d %d %.3f ns/op %.2f B/op %.3f allocs/op %.5f aborts/op\n",
					name, res.Goroutines, s.Subject, m.Procs, x.Ops,
					1e9/x.Throughput(), x.PerOp(x.Bytes), x.PerOp(x.Allocs), x.PerOp(x.Aborts))
			}
		}
	}
	return b.Flush()
}
