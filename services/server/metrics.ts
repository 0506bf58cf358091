import { Counter, Gauge, Registry } from "prom-client";
import type { Ledger } from "./ledger.ts";

/** The ledger for Prometheus, read at each scrape so that answering pays nothing for it. */
export function metricsOf(ledger: Ledger): Registry {
  const registry = new Registry();
  function expose(name: string, help: string, read: () => number): void {
    const Metric = name.endsWith("_total") ? Counter : Gauge;
    const collect = (): void => {
      metric.reset();
      metric.inc(read());
    };
    const metric: Counter | Gauge = new Metric({ name, help, registers: [registry], collect });
  }
  expose("wpir_queries_total", "Queries accepted.", () => ledger.queries);
  expose("wpir_answer_bytes_total", "Bytes of answers sent.", () => ledger.answerBytes);
  expose("wpir_answers_in_progress", "Answers being streamed.", () => ledger.answersInProgress);
  expose("process_resident_memory_bytes", "Resident memory.", () => process.memoryUsage.rss());
  return registry;
}
