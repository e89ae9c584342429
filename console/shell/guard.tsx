import { CircleAlert } from 'lucide-react';
import { Component, type ReactNode } from 'react';
import { Button } from '../ui/button.js';
import { Empty } from '../ui/states.js';

interface GuardProps {
  /** Going to another page clears the fault. */
  location: string;
  children: ReactNode;
}

/** A fault in one page leaves a message there, and not a blank window. */
export class Guard extends Component<GuardProps, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override componentDidUpdate({ location }: GuardProps): void {
    if (this.state.error && location !== this.props.location) this.setState({ error: undefined });
  }

  override render(): ReactNode {
    const { error } = this.state;
    if (!error) return this.props.children;
    const retry = <Button onClick={() => this.setState({ error: undefined })}>Try again</Button>;
    return (
      <Empty icon={CircleAlert} title="This page could not be shown" actions={retry}>
        {error.message}
      </Empty>
    );
  }
}
