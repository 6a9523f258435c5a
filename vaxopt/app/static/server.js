// Asking the server for a job. Its events come back as lines of JSON.

const GONE =
  "vaxopt has stopped, so nothing can be solved. Start it again with the command vaxopt app. " +
  "Your inputs are still here.";

/**
 * Resolves with the job's events merged into one object, in which `errors` and `notices` are lists.
 * It never rejects. Aborting the `signal` ends the job's process, and sets `isCancelled`.
 * `result` is the key of the answer that the job is about.
 */
export async function job(name, request = {}, { signal, result, onProgress } = {}) {
  const reply = { errors: [], notices: [] };
  try {
    const address = `jobs/${name}` + (result ? `?result=${result}` : "");
    const response = await fetch(address, { method: "POST", body: JSON.stringify(request), signal });
    if (!response.ok) return { ...reply, errors: [{ text: await response.text() }] };
    for await (const line of lines(response.body)) {
      const event = JSON.parse(line);
      if (event.error) reply.errors.push(event.error);
      else if (event.notice) reply.notices.push(event.notice);
      else if (event.progress) onProgress?.(event.progress);
      else Object.assign(reply, event);
    }
  } catch {
    // The connection broke, or the job was cancelled. In both cases it is not done.
  }
  if (signal?.aborted) return { errors: [], notices: [], isCancelled: true };
  return reply.done ? reply : { notices: [], errors: [{ text: GONE }] };
}

async function* lines(stream) {
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const pieces = part.value.split("\n");
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop();
    yield* pieces;
  }
}
