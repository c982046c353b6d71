/**
 * Has the questions of one turn of the event loop answered together. `answerAll` keeps their order. It begins after
 * the last of them was asked, so no answer is older than its question.
 */
export function inBatches<Question, Answer>(
  answerAll: (questions: Question[]) => Promise<Answer[]>,
): (question: Question) => Promise<Answer | undefined> {
  let open: { questions: Question[]; answers: Promise<Answer[]> } | null = null;
  const begin = (): NonNullable<typeof open> => {
    const questions: Question[] = [];
    const answers = new Promise(setImmediate).then(() => {
      open = null;
      return answerAll(questions);
    });
    return { questions, answers };
  };
  return async (question) => {
    open ??= begin();
    const place = open.questions.push(question) - 1;
    return (await open.answers)[place];
  };
}
