package metrics

import (
	"fmt"
	"os"
	"runtime"
	runtimemetrics "runtime/metrics"
	"syscall"
	"time"
)

// AddProcess adds the process's figures under the names that Prometheus's own clients use.
func (p *Page) AddProcess(started time.Time) {
	p.Add("process_start_time_seconds", "When the server started.", float64(started.UnixMilli())/1e3)
	p.Add("go_goroutines", "Goroutines.", float64(runtime.NumGoroutine()))
	heap := []runtimemetrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}, {Name: "/gc/cycles/total:gc-cycles"}}
	runtimemetrics.Read(heap) // unlike ReadMemStats, it does not stop the media clock
	p.Add("go_memstats_heap_alloc_bytes", "Bytes of objects on the heap.", float64(heap[0].Value.Uint64()))
	p.Add("go_gc_heap_live_bytes", "Bytes of objects that the last collection found in use.", float64(heap[1].Value.Uint64()))
	p.Add("go_gc_cycles_total_gc_cycles_total", "Garbage collections.", float64(heap[2].Value.Uint64()))

	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) == nil {
		p.Add("process_cpu_seconds_total", "CPU time, user and system.", float64(usage.Utime.Nano()+usage.Stime.Nano())/1e9)
	}
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil {
		p.Add("process_max_fds", "The limit on open files and sockets.", float64(limit.Cur))
	}
	if open, err := os.ReadDir("/proc/self/fd"); err == nil {
		p.Add("process_open_fds", "Open files and sockets.", float64(len(open)))
	}
	var size, resident int64
	pages, _ := os.ReadFile("/proc/self/statm") // without it nothing is scanned
	if _, err := fmt.Sscan(string(pages), &size, &resident); err == nil {
		p.Add("process_resident_memory_bytes", "Resident memory.", float64(resident*int64(os.Getpagesize())))
	}
}
