/** The body of /metrics: the server's counts and its memory use, in Prometheus's text format. */
import type { Ledger } from "./ledger.ts";

export const METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8";

function metric(name: string, help: string, value: number): string {
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${name} ${value}\n`;
}

export const metricsOf = (ledger: Ledger): string =>
  [
    metric("wpir_queries_total", "Queries accepted.", ledger.queries),
    metric("wpir_answer_bytes_total", "Bytes of answers sent.", ledger.answerBytes),
    metric("wpir_answers_in_progress", "Answers being streamed.", ledger.answersInProgress),
    metric("process_resident_memory_bytes", "Resident memory.", process.memoryUsage.rss()),
  ].join("\n");
